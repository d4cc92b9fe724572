import { DAY, DURATION_PATTERN, parseDuration } from '../support/duration.js';
import { isTimeZone } from '../support/zones.js';
import { listOf, nonEmptyText } from './kinds.js';
import { type Matchers, matcherProblems, matchers } from './matchers.js';

/** Mutes between `from` and `to`, or for `duration` after `at` on each of `days`, or both at once. */
export interface Silence {
  name: string;
  match: Matchers;
  from?: string;
  to?: string;
  days?: string[];
  at?: string;
  duration?: string;
  timezone?: string;
}

/** While an alert that matches `source` is open, those that match `target` and agree with it on `equal` are muted. */
export interface Inhibition {
  name: string;
  source: Matchers;
  target: Matchers;
  equal?: string[];
}

export const WEEKDAYS = ['sun', 'mon', 'tue', 'wed', 'thu', 'fri', 'sat'];

const name = nonEmptyText();
const time = {
  type: 'string',
  pattern: '^\\d{4}-\\d\\d-\\d\\d([T ]\\d\\d:\\d\\d(:\\d\\d(\\.\\d+)?)?(Z|[+-]\\d\\d:\\d\\d)?)?$',
  expected: 'a time such as 2026-03-02T10:00:00Z',
};

export const silences = listOf<Silence>(
  'a list of silences',
  ['name', 'match'],
  {
    name,
    match: matchers,
    from: time,
    to: time,
    days: { type: 'array', minItems: 1, items: { enum: WEEKDAYS } },
    at: { type: 'string', pattern: '^([01]\\d|2[0-3]):[0-5]\\d$', expected: 'a time of day such as "02:30"' },
    duration: { type: 'string', pattern: DURATION_PATTERN, expected: 'a duration such as 2h' },
    timezone: { type: 'string' },
  },
  ({ match, from, to, days, at, duration, timezone = 'UTC' }) => {
    const length = parseDuration(duration ?? '') ?? 0;
    const isRealDate = (text: string) =>
      new Date(Date.parse(text.slice(0, 10)) || 0).toISOString().startsWith(text.slice(0, 10));
    const isTime = (text?: string) => !text || (isRealDate(text) && !Number.isNaN(Date.parse(text.replace(' ', 'T'))));
    const checks: [key: string, isWrong: boolean, message: string][] = [
      ['timezone', !isTimeZone(timezone), `there is no zone "${timezone}". Write it like Europe/Berlin.`],
      ['from', !isTime(from), `"${from}" is not a time that exists.`],
      ['to', !isTime(to), `"${to}" is not a time that exists.`],
      ['to', Boolean(from && to && Date.parse(from) >= Date.parse(to)), '"to" must be later than "from".'],
      [
        'name',
        Boolean(days || at || duration) && !(at && length > 0 && length <= 7 * DAY),
        'a recurring silence needs "at", and a "duration" of up to 7d.',
      ],
      [
        'match',
        Object.keys(match).length === 0 && !to && !at,
        'this would mute every alert for ever. Add a matcher or an end.',
      ],
    ];
    return [
      ...matcherProblems('match', match),
      ...checks.filter(([, isWrong]) => isWrong).map(([key, , message]) => ({ path: [key], message })),
    ];
  },
);

export const inhibitions = listOf<Inhibition>(
  'a list of inhibition rules',
  ['name', 'source', 'target'],
  { name, source: { ...matchers, minProperties: 1 }, target: matchers, equal: { type: 'array', items: name } },
  ({ source, target }) => [...matcherProblems('source', source), ...matcherProblems('target', target)],
);
