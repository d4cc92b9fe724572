import { millisecondsOf, timeOf } from '../values/coerce.js';
import type { JsonObject } from '../values/json.js';
import type { FormatContext, Mapped } from './format.js';

export const fault = (reason: string, part?: unknown): Mapped => ({ event: {}, fault: reason, part });

/** Gives the event this time, or says that it has none. */
export function timed(event: JsonObject, time: string | undefined): Mapped {
  if (time === undefined) return { event, untimed: true };
  event.timestamp = time;
  return { event };
}

/** The receive time comes first: a repeat carries the time of the first firing, and would fall into its window. */
export function fromWebhook(event: JsonObject, vendorTime: unknown, context: FormatContext): Mapped {
  return timed(event, context.receivedAt ?? timeOf(vendorTime));
}

/** A log event for a message that changes no alert's state. */
export function notice(level: 'INFO' | 'WARN', message: string, about: JsonObject = {}): JsonObject {
  const { application_id, host_id, environment, event_id, labels } = about;
  return { event_type: 'log', application_id, host_id, environment, event_id, labels, log_level: level, message };
}

/** The id of one spell of an alert. Milliseconds, since one sender may write the same start with more or fewer digits. */
export function episodeId(fingerprint: string, start: string | undefined): string | undefined {
  const milliseconds = millisecondsOf(start);
  return milliseconds === undefined ? undefined : `${fingerprint}-${milliseconds}`;
}

/** One of several events from the same part. It is kept in native form if rejected, so a retry adds no other again. */
export function oneOfSeveral(event: JsonObject, part: unknown): Mapped {
  return { event, part, alone: () => ({ ...event, original: part }) };
}
