import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { parse, stringify } from 'yaml';
import { type Advice, review } from '../../src/index.js';
import { episode, repeated } from '../review/history.js';
import { testLake } from '../support/lake.js';
import { run } from './peers.js';

/**
 * Each rule's condition holds in `spells` of [minutes true, minutes false]. They include the lengths at which a change
 * just takes effect, and those one evaluation longer.
 */
const RULES = [
  { alert: 'Minutely', interval: 1, wait: 5, spells: [9, 10, 10, 10, 10, 10, 10, 10, 10, 10, 11, 40].map(alone) },
  { alert: 'Quick', interval: 0.25, wait: 0, spells: [...Array(10).fill(2), 2.25, 0.25, 30].map(alone) },
  { alert: 'Flaps', interval: 1, wait: 2, spells: [...Array(10).fill([20, 5]), [20, 6], [20, 1], [20, 40]] },
  // `for: 5m` removes an episode of 6 minutes here, since its condition is last seen to hold at 4.
  { alert: 'Slow', interval: 2, wait: 0, spells: [...Array(10).fill(4), 6, 30].map(alone) },
];
const END = 720;
const ODD = 'It\'s "down": \\ #1, {é}\n\u202e';

function alone(length) {
  return [length, 36];
}

/** When each spell begins and ends, in minutes. */
function spansOf({ spells }) {
  let at = 10;
  return spells.map(([on, off]) => {
    at += on + off;
    return [at - on - off, at - off];
  });
}

const episodesOf = (rule) => spansOf(rule).map(([start, end]) => [start + rule.wait, end]);
const sum = (numbers) => numbers.reduce((total, each) => total + each, 0);

let advice: Record<string, Advice>;

const folder = mkdtempSync(join(tmpdir(), 'alertpipe-test-'));
afterAll(() => rmSync(folder, { recursive: true, force: true }));

beforeAll(async () => {
  const lake = testLake({}, join(folder, 'lake'));
  lake.land([
    ...RULES.flatMap((rule) =>
      episodesOf(rule).flatMap(([start, end]) =>
        episode(rule.alert, start, end, {}, { rule_for: `${rule.wait * 60}` }),
      ),
    ),
    ...repeated(3, 1000, (at, index) => [
      ...episode(ODD, at, at + 30, { service: 'db', on: `n${index}`, severity: 'critical' }),
      ...episode('Follower', at + 1, at + 29, { service: 'db', on: `n${index}` }),
    ]),
  ]);
  await lake.stages(['ingest', 'dedup', 'correlate']);
  advice = Object.fromEntries((await review(lake.open())).rules.map((each) => [each.rule, each.advice]));
}, 60_000);

/** Has promtool evaluate the rule with these settings, and fails unless each query gives its value. */
async function evaluate(rule, settings, expected) {
  const interval = `${rule.interval * 60}s`;
  const spans = spansOf(rule);
  const holds = (at) => spans.some(([start, end]) => at >= start && at < end);
  const values = Array.from({ length: END / rule.interval + 1 }, (_, step) => Number(holds(step * rule.interval)));
  const firing = 'ALERTS{alertstate="firing"}';
  const rules = [
    { alert: rule.alert, expr: 'condition == 1', for: `${rule.wait}m`, ...settings },
    { record: 'began', expr: `sum(timestamp(${firing}) unless ${firing} offset ${interval}) / 60` },
    { record: 'ended', expr: `sum((${firing} offset ${interval} unless ${firing}) * time()) / 60` },
  ];
  const queries = Object.entries(expected).map(([expr, value]) => ({
    expr,
    eval_time: `${END}m`,
    exp_samples: [{ labels: '{}', value }],
  }));
  const tests = [
    { interval, input_series: [{ series: 'condition', values: values.join(' ') }], promql_expr_test: queries },
  ];
  writeFileSync(join(folder, 'rules.yml'), stringify({ groups: [{ name: 'review', interval, rules }] }));
  writeFileSync(
    join(folder, 'test.yml'),
    stringify({ rule_files: ['rules.yml'], evaluation_interval: interval, tests }),
  );
  await run('promtool', ['test', 'rules', 'test.yml'], folder);
}

const [COUNT, STARTS, ENDS] = ['count_over_time(began[1d])', 'sum_over_time(began[1d])', 'sum_over_time(ended[1d])'];

test.each(RULES)('the history of $alert is what Prometheus makes of its series', async (rule) => {
  const episodes = episodesOf(rule);
  await evaluate(
    rule,
    {},
    {
      [COUNT]: episodes.length,
      [STARTS]: sum(episodes.map(([start]) => start)),
      [ENDS]: sum(episodes.map(([, end]) => end)),
    },
  );
});

test.each([
  [RULES[0], 'for: 10m'],
  [RULES[1], 'for: 2m'],
])('a longer `for` removes and delays as predicted (%#)', async (rule, setting) => {
  const { yaml, episodes_saved, added_seconds } = advice[rule.alert];
  expect(yaml).toBe(setting);
  const longestFirst = episodesOf(rule).sort((one, other) => other[1] - other[0] - (one[1] - one[0]));
  const rest = longestFirst.slice(0, -episodes_saved);
  const starts = sum(rest.map(([start]) => start + added_seconds / 60));
  await evaluate(rule, parse(yaml), { [COUNT]: rest.length, [STARTS]: starts });
});

test('`keep_firing_for` joins episodes and delays resolves as predicted', async () => {
  const rule = RULES[2];
  const { yaml, episodes_saved, added_seconds } = advice[rule.alert];
  expect(yaml).toBe('keep_firing_for: 5m');
  await evaluate(rule, parse(yaml), {
    [COUNT]: rule.spells.length - episodes_saved,
    'max_over_time(ended[1d])': episodesOf(rule).at(-1)[1] + added_seconds / 60,
  });
});

test('where the interval does not divide `for`, it saves at least what was predicted', async () => {
  const rule = RULES[3];
  const { yaml, episodes_saved } = advice[rule.alert];
  expect([yaml, episodes_saved]).toEqual(['for: 5m', 10]);
  await evaluate(rule, parse(yaml), { [COUNT]: rule.spells.length - episodes_saved - 1 });
});

test('Alertmanager accepts the inhibition, and reads its matcher as the name of the alert', () => {
  const { yaml } = advice.Follower;
  const [{ source_matchers, equal }] = parse(yaml).inhibit_rules;
  expect(equal).toEqual(['on', 'service']);
  const file = join(folder, 'alertmanager.yml');
  const route = { receiver: 'other', routes: [{ receiver: 'source', matchers: source_matchers }] };
  writeFileSync(file, `${stringify({ route, receivers: [{ name: 'other' }, { name: 'source' }] })}${yaml}\n`);
  const amtool = (...args) => execFileSync('amtool', args, { encoding: 'utf8' });
  expect(amtool('check-config', file)).toContain('1 inhibit rules');
  const label = `alertname="${ODD.replace(/["\\]/g, '\\$&')}"`;
  expect(amtool('config', 'routes', 'test', `--config.file=${file}`, label).trim()).toBe('source');
});
