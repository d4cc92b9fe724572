import type { Dialect } from '../../src/engine/dialect.js';
import { logTemplate } from '../../src/tables/logs/template.js';
import { fixedPoint } from '../../src/tables/sql/fixed-point.js';
import { oneLine } from '../../src/tables/sql/text.js';

/* Values on which engines are apt to disagree, and every helper that spells them. */

function seeded() {
  let state = 1;
  return () => {
    state = (state * 48_271) % 2_147_483_647;
    return state / 2_147_483_647;
  };
}

const NUMBERS = [
  0, 2.675, 0.125, 0.375, 0.005, 0.995, 2.5, 3.5, 1e-7, 1e-6, 1e-5, 1e-4, 1e15, 1e16, 1e20, 1e21, 2e23, 1e23,
];
const EXTREMES = [5e-324, 1e-323, 1.5e30, 2 ** -44, 2 ** 53, 2 ** 63, 2 ** 64, 9e18, 5e-10, 2.5e-9, -0.001];
const WORDS = [
  ...[
    'é',
    'ß',
    '😀',
    '𝒳',
    '\u00a0',
    '\u3000',
    '\u2028',
    '\u0085',
    '\v',
    '\r',
    '\n',
    '\t',
    '\0',
    '\x1f',
    '\x7f',
    '\b',
    '\f',
  ],
  ...[
    '"',
    "'",
    '\\',
    '/',
    '$1',
    '$',
    '{x}',
    '&&',
    '[',
    ']',
    '(',
    ')',
    '=',
    ':',
    ', ',
    ' ',
    ' ',
    ' ',
    '.',
    '`',
    '%',
    '<*>',
  ],
  ...['status', 'ſtate', 'Error', 'for user bob', 'db.example.com', 'localhost', '/var/log', 'a=b', '12 ms', 'Mar 3'],
  ...['deadbeefcafe', 'Order(id=', 'http://x/y', 'µs', '42'],
];

export function awkwardRows(count: number) {
  const random = seeded();
  const below = (limit: number) => Math.floor(random() * limit);
  // Beyond these, DuckDB itself misspells some numbers.
  const kinds = [
    () => (below(2e6) * 5) / 1000,
    () => (below(2e4) * 5) / 1e5,
    () => below(1e6) / 64,
    () => (random() + random() / 2 ** 31) * 10 ** (below(36) - 12),
    () => (random() + random() / 2 ** 31) * 10 ** (below(54) - 30),
    () => 2 ** (below(280) - 200),
  ];
  const numbers = [...NUMBERS, ...EXTREMES, null];
  while (numbers.length < count) numbers.push((kinds[below(kinds.length)]?.() ?? 0) * (below(3) ? 1 : -1));
  return numbers.map((number, id) => {
    const words = id === 0 ? null : Array.from({ length: below(12) }, () => WORDS[below(WORDS.length)]).join('');
    const fraction = below(4)
      ? `.${String(below(1e9))
          .padStart(9, '9')
          .slice(0, 1 + below(9))}`
      : '';
    const time = `2026-03-02${below(2) ? 'T' : ' '}23:59:59${fraction}${['Z', '', '+05:30', '-14:00'][below(4)]}`;
    return { id, number, words, time, json: JSON.stringify({ 'a.b': words ?? '', [`k${words}`]: 'x' }) };
  });
}

export const AWKWARD_COLUMNS = {
  id: 'long',
  number: 'double',
  words: 'string',
  time: 'string',
  json: 'string',
} as const;

/** A query over `awkward`. */
export function spellings(sql: Dialect): string {
  const sum = `sum(${fixedPoint(sql, 'number')}) over (order by id rows 1 preceding)`;
  const nested = `concat('{"labels":', json, '}')`;
  const spelled = {
    json_number: sql.jsonNumber('number'),
    long_literal: `cast(${sql.number(10 * 0.011)} as double)`,
    json_integer: sql.jsonNumber('id'),
    double_text: sql.doubleText('number'),
    two_places: sql.decimals('number', 2),
    four_places: sql.decimals('number', 4),
    no_places: sql.decimals('number', 0),
    fixed_sum: sql.fromFixedPoint('total'),
    json_string: sql.jsonString('words'),
    one_line: oneLine(sql, 'words', 9),
    template: logTemplate(sql, 'words'),
    digest: sql.sha256('words'),
    label: sql.jsonField('json', 'a.b'),
    labels: sql.sortedJson('parsed.labels'),
    instant: sql.timeToMicrosecond(sql.parseTime('time')),
    literal: sql.text(`${WORDS.join('')}\${env:HOME}\\u0041`),
  };
  return `
    select id, ${Object.entries(spelled).map(([name, value]) => `${value} as ${name}`)}
    from (select *, ${sum} as total, ${sql.parseJson(nested, { labels: 'string' }, ['labels'])} as parsed from awkward) as summed`;
}

/** Lines with such values, a CRLF, a number for a name, and one that is rejected. */
export function awkwardEvents(): string[] {
  const lines = awkwardRows(120).flatMap(({ id, number, words, time }) => {
    const common = { timestamp: time, application_id: id % 2 ? 7 : "o'dd\\$1", labels: { z: 'é', a: `${id % 3}` } };
    return [
      { event_type: 'metric', ...common, metric_name: `m${id % 12}`, metric_value: number },
      { event_type: 'log', ...common, log_level: 'error', error_code: words, message: words },
      { event_type: 'alert', ...common, alert_type: `t${id % 5}`, current_value: number, message: words },
    ].map((event) => `${JSON.stringify(event)}${id % 4 ? '' : '\r'}`);
  });
  return [...lines, '{"event_type":"nonsense"}'];
}

/**
 * `gold_operation_steps` rounds a logarithm, whose last bit may differ between engines. That could show only next to a
 * step of the rounding, so these are the whole microseconds on both sides of every step up to a day.
 */
export const logSteps = {
  durations: () =>
    Array.from({ length: 18_300 }, (_, step) => Math.floor(Math.expm1((step + 0.5) / 1000) * 1000)).flatMap((below) => [
      { micros: below },
      { micros: below + 1 },
    ]),
  query: `
    select cast(sum(level) as double) as total, cast(sum(level * (micros % 1009)) as double) as weighted
    from (select micros, cast(round(ln(1 + micros / 1e3) * 1000) as bigint) as level from durations) as levels`,
};
