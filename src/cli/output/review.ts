import type { Review, RuleReview } from '../../operations/review/types.js';
import { grouped, plural, shorten } from '../../support/text.js';
import { type Cell, columns, labelled, oneLine, shortTime } from './layout.js';

const HEADER = ['RULE', 'SEVERITY', 'EPISODES', 'SAVED', 'MEDIAN', 'LONGEST', 'FLAPS', 'OUT OF HOURS', 'FIRING'];

export function describeReview(review: Review, limit: number): string {
  const { rules, notes, working_time } = review;
  if (rules.length === 0) return notes.join('\n');
  const listed = rules.slice(0, limit);
  return [
    `${plural(review.episodes, 'episode')} of ${plural(rules.length, 'rule')}, from ${shortTime(review.from)} to ${shortTime(review.to)} UTC.\n` +
      `Working hours are ${working_time.hours} ${working_time.timezone}, on ${working_time.days.join(', ')}.`,
    columns(HEADER, listed.map(cells)),
    listed.length < rules.length && `${grouped(listed.length)} of ${plural(rules.length, 'rule')}; --limit shows more.`,
    ...listed.map(findings),
    conclusion(review),
    ...notes.map((note) => labelled('Note:', note)),
  ]
    .filter(Boolean)
    .join('\n\n');
}

function cells(rule: RuleReview): Cell[] {
  return [
    shorten(rule.rule, 60),
    rule.severity,
    rule.episodes,
    rule.advice?.episodes_saved ?? 0,
    length(rule.median_seconds),
    length(rule.longest_seconds),
    rule.flaps,
    percent(rule.out_of_hours_share),
    rule.always_fires ? 'always' : percent(rule.firing_share),
  ];
}

function findings({ rule, always_fires, firing_share, only_fires_with, unresolved, advice, rejected }: RuleReview) {
  const sentences = [
    always_fires && `It fired ${percent(firing_share)} of the time. Fix its cause, move its threshold or delete it.`,
    only_fires_with.length > 0 && `It only ever fired together with ${only_fires_with.join(', ')}.`,
    advice?.text,
    advice && unresolved > 0 && `It has ${plural(unresolved, 'episode')} with no resolve, never counted as short.`,
    rejected && `Not advised: ${rejected.text}`,
  ].filter((sentence) => typeof sentence === 'string');
  if (sentences.length === 0) return '';
  const yaml = advice?.kind === 'inhibition' ? ['', advice.yaml] : [];
  return [oneLine(rule), ...sentences.map((sentence) => labelled(' ', sentence)), ...yaml].join('\n');
}

function conclusion({ together, episodes, outages, critical_outages }: Review): string {
  if (together.episodes_saved === 0) return 'No change is advised.';
  return (
    `Taken together, the advice would have saved ${grouped(together.episodes_saved)} of ${plural(episodes, 'episode')}.\n` +
    `Of ${plural(outages, 'outage')} (${grouped(critical_outages)} critical), it would have left ` +
    `${grouped(together.unannounced_outages)} unannounced, and no critical one.`
  );
}

function percent(share: number): string {
  return share > 0 && share < 0.01 ? '<1%' : `${share < 1 ? Math.min(99, Math.round(share * 100)) : 100}%`;
}

function length(seconds: number | null): string | null {
  if (seconds === null) return null;
  const units = [
    ['d', 86_400],
    ['h', 3600],
    ['m', 60],
  ] as const;
  const [unit, size] = units.find(([, size]) => seconds >= size) ?? ['s', 1];
  return `${Number((seconds / size).toFixed(1))}${unit}`;
}
