import type { ReviewedRule } from '../data.js';
import { count, duration, percent, plural, some } from './format.js';
import { CapNote, type Column, type SectionProps, Table } from './parts.js';

const COLUMNS: Column<ReviewedRule>[] = [
  { title: 'Rule', kind: 'rule', cell: (rule) => <Findings rule={rule} /> },
  { title: 'Episodes', kind: 'number', cell: ({ episodes }) => count(episodes) },
  { title: 'Saved', kind: 'number', cell: ({ saved }) => (saved ? count(saved) : '–') },
  {
    title: 'Median length',
    kind: 'number extra',
    cell: ({ medianLength }) => (medianLength === null ? '–' : duration(Math.round(medianLength))),
  },
  { title: 'Flaps', kind: 'number extra', cell: ({ flaps }) => count(flaps) },
  { title: 'Out of hours', kind: 'number extra', cell: ({ outOfHours }) => percent(outOfHours) },
];

export function Review({ data: { review } }: SectionProps) {
  return (
    <div class="card padded review">
      <p>
        {review.saved === 0
          ? 'No change is advised.'
          : `Taken together, the advice would have saved ${count(review.saved)} of ${plural(review.episodes, 'episode')}. ` +
            `Of ${plural(review.outages, 'outage')}, it would have left ${count(review.unannounced)} unannounced, and no critical one.`}
      </p>
      <Table label="Rule review" columns={COLUMNS} rows={review.items} />
      <CapNote list={review}>rules: those with most to save.</CapNote>
      {[`Working hours are ${review.workingTime}.`, ...review.notes].map((note) => (
        <p key={note} class="note">
          <WithCode text={note} />
        </p>
      ))}
    </div>
  );
}

function Findings({
  rule: { name, alwaysFires, onlyFiresWith, advice, inhibition, rejected },
}: {
  rule: ReviewedRule;
}) {
  return (
    <>
      <b class="clamped">{name}</b>
      {alwaysFires && <p>It always fires. Fix its cause, move its threshold or delete it.</p>}
      {onlyFiresWith.length > 0 && <p>It only ever fired together with {some(onlyFiresWith, 3)}.</p>}
      {advice && <p>{inhibition ? advice : <WithCode text={advice} />}</p>}
      {inhibition && <pre>{inhibition}</pre>}
      {rejected && (
        <p class="note">
          Not advised: <WithCode text={rejected} />
        </p>
      )}
    </>
  );
}

/** Sets what stands between backticks as code. */
function WithCode({ text }: { text: string }) {
  return <>{text.split(/`([^`]+)`/).map((part, index) => (index % 2 ? <code key={part}>{part}</code> : part))}</>;
}
