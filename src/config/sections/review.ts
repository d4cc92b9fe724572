import { DAY, HOUR, MINUTE } from '../../support/duration.js';
import type { Millis } from '../../support/time.js';
import { isTimeZone } from '../../support/zones.js';
import { type Kind, type Setting, text } from '../kinds.js';
import { WEEKDAYS } from '../muting.js';

/** The start and length of hours such as `09:00-17:00` or `22:00-06:00`; undefined for anything else. */
export function parseHours(hours: string): [start: Millis, length: Millis] | undefined {
  const parts = /^(\d\d?):([0-5]\d)-(\d\d?):([0-5]\d)$/.exec(hours);
  if (!parts) return undefined;
  const timeAt = (index: number) => Number(parts[index]) * HOUR + Number(parts[index + 1]) * MINUTE;
  const [start, end] = [timeAt(1), timeAt(3)];
  if (start >= DAY || end > DAY || start === end) return undefined;
  return [start, end > start ? end - start : end + DAY - start];
}

const weekdays: Kind = {
  schema: { type: 'array', minItems: 1, items: { enum: WEEKDAYS } },
  expected: `a list of ${WEEKDAYS.join(', ')}`,
  fromText: (value) => value.split(',').map((day) => day.trim().toLowerCase()),
  read: (value) => (Array.isArray(value) && value.every((day) => WEEKDAYS.includes(day)) ? value : undefined),
};

export const REVIEW_SETTINGS: readonly Setting[] = [
  {
    key: 'review.working_hours',
    flag: '--working-hours <HOURS>',
    kind: text('two times of day, such as 09:00-17:00', (value) => parseHours(value) !== undefined),
    help: 'an episode that begins outside these is out of hours',
  },
  {
    key: 'review.working_days',
    flag: '--working-days <DAYS>',
    kind: weekdays,
    help: 'the days that have working hours',
  },
  {
    key: 'review.timezone',
    flag: '--working-timezone <ZONE>',
    kind: text('a zone such as Europe/Berlin or +05:30', isTimeZone),
    help: 'the zone of the working hours',
  },
];
