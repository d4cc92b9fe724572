import { cleanEvent } from '../../src/sources/events/event.js';
import { FORMATS } from '../../src/sources/formats/index.js';

export const formatOf = (record) => FORMATS.find((format) => format.recognizes(record));

/** A time on the test day, as a clean event spells it. */
export const stored = (clock) => `2026-03-02T${clock}${'00:00:00.000000'.slice(clock.length)}Z`;

/** What a record gives without a lake: its normalized events, with the reason in place of any that is rejected. */
export function read(record, receivedAt) {
  const warnings = [];
  const format = formatOf(record);
  const mapped = format.map(record, { receivedAt, warn: (message) => warnings.push(message) });
  const events = mapped.map(
    ({ event, fault, untimed }) =>
      fault ??
      (untimed ? { ...event, untimed } : cleanEvent(event, { timezone: 'UTC' }, { application: () => 'unknown' })),
  );
  return { format: format.name, mapped, events, event: events[0], warnings };
}
