import type { Problem } from '../config/kinds.js';
import { parseDuration } from '../support/duration.js';
import type { Millis } from '../support/time.js';
import { Curve } from './curve.js';
import type { Random } from './random.js';
import { CURVE_FIELDS, EVENT_TYPES, type Fields, type ScenarioFile, type StreamEntry } from './schema.js';
import { spansIn, traceOf } from './spans.js';
import { compileTemplate } from './template.js';
import { compactTime } from './time.js';

/** A stream is one entry of `generate:`: an event and the times at which it happens. */

export interface TimedLine {
  time: Millis;
  line: string;
}

const milliseconds = (duration = '0') => parseDuration(duration) ?? 0;

/** Checks of a stream that JSON Schema cannot express. Paths are relative to the stream. */
export function streamProblems(stream: StreamEntry, file: ScenarioFile): Problem[] {
  const [type, ...others] = EVENT_TYPES.filter((candidate) => stream[candidate]);
  if (!type || others.length > 0) {
    return [{ path: [], message: `a stream needs exactly one of the keys ${EVENT_TYPES.join(', ')}.` }];
  }
  const problems = scheduleProblems(stream, file);
  if (type === 'raw') return problems;
  const fields = { ...file.defaults, ...stream[type] };
  if (fields.application_id === undefined) {
    problems.push({ path: [type], message: `this ${type} needs an application_id. Set it here or under "defaults".` });
  }
  const curves = spansIn(fields).flatMap(([path, each]) =>
    CURVE_FIELDS.filter((field) => field in each).map((field) => ({
      path: [type, ...path, field],
      frames: each[field],
    })),
  );
  for (const { path, frames } of curves) {
    for (const time of Object.keys(frames ?? {}).filter((key) => parseDuration(key) === undefined)) {
      problems.push({ path: [...path, time], message: `the key-frame "${time}" must be a duration such as 30m.` });
    }
  }
  if (stream.noise !== undefined && curves.length === 0) {
    problems.push({ path: ['noise'], message: `noise needs a ${CURVE_FIELDS.join(' or ')} to act on.` });
  }
  return problems;
}

function scheduleProblems(stream: StreamEntry, file: ScenarioFile): Problem[] {
  const { at, every, until, count } = stream;
  const problem = (message: string, ...path: string[]) => [{ path, message }];
  if (at !== undefined) {
    const extra = (['every', 'from', 'until', 'count'] as const).find((key) => stream[key] !== undefined);
    return extra ? problem(`"at" gives the times, so "${extra}" has no meaning. Remove one of them.`, extra) : [];
  }
  if (every === undefined) return problem('a stream needs "at" (such as 20m) or "every" (such as 30s).');
  if (milliseconds(every) === 0) return problem('"every" must be longer than zero.', 'every');
  if (count !== undefined && until !== undefined) return problem('give "count" or "until", not both.', 'count');
  if ((count ?? until ?? file.duration) === undefined) {
    return problem('this stream never ends. Give it "count" or "until", or give the scenario a "duration".');
  }
  return streamLength(stream, file) > 0 ? [] : problem('"from" lies after the end of the stream.', 'from');
}

/** How many events the stream makes. */
export function streamLength(stream: StreamEntry, file: ScenarioFile): number {
  return occurrences(stream, file) * (stream.span ? spansIn(stream.span).length : 1);
}

function occurrences({ at, every, from, until, count }: StreamEntry, { duration }: ScenarioFile): number {
  if (at !== undefined) return [at].flat().length;
  return count ?? Math.floor((milliseconds(until ?? duration) - milliseconds(from)) / milliseconds(every)) + 1;
}

export function streamLines(stream: StreamEntry, file: ScenarioFile, start: Millis, random: Random): TimedLine[] {
  const noise = () => (stream.noise ?? 0) * random.jitter();
  const schedule = offsetsOf(stream, file).map((offset, i) => ({ time: start + offset, offset, number: i + 1, noise }));
  if (stream.raw) {
    const fill = compileTemplate(stream.raw);
    return schedule.map((occurrence) => ({ time: occurrence.time, line: JSON.stringify(fill(occurrence)) }));
  }
  const type = EVENT_TYPES.find((candidate) => stream[candidate]);
  const fields: Fields = { ...file.defaults, ...(type && stream[type]) };
  const toLine = (time: Millis, event: Fields) => ({
    time,
    line: JSON.stringify({ event_type: type, timestamp: new Date(time).toISOString(), ...event }),
  });
  if (type === 'span')
    return schedule.flatMap((occurrence) => traceOf(fields, occurrence)).map((span) => toLine(span.time, span.fields));
  const curves = CURVE_FIELDS.filter((field) => field in fields).map(
    (field) => [field, new Curve(fields[field] as number | Record<string, number>)] as const,
  );
  return schedule.map(({ time, offset }) => {
    const event = { ...fields };
    for (const [field, curve] of curves) event[field] = curve.at(offset, noise());
    // The id includes the time, so that the same scenario on another day gives a different deployment.
    if (type === 'deployment') event.deployment_id ??= `${fields.application_id}-${compactTime(time)}`;
    return toLine(time, event);
  });
}

function offsetsOf(stream: StreamEntry, file: ScenarioFile): Millis[] {
  if (stream.at !== undefined) return [stream.at].flat().map((time) => milliseconds(time));
  const [from, every] = [milliseconds(stream.from), milliseconds(stream.every)];
  return Array.from({ length: occurrences(stream, file) }, (_, index) => from + index * every);
}
