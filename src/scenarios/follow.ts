import { randomBytes } from 'node:crypto';
import { appendFileSync, mkdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileFailure } from '../storage/failure.js';
import { SECOND } from '../support/duration.js';
import { codeOf, UsageError } from '../support/errors.js';
import { grouped } from '../support/text.js';
import type { Millis } from '../support/time.js';
import { type BulkOptions, Fleet } from './bulk.js';
import type { GeneratedFile } from './generate.js';
import { type Destination, meansFolder, STDOUT } from './output.js';
import { compactTime } from './time.js';

const FLUSH_INTERVAL = 100;
/** Bounds memory while catching up after a stall. */
const MAX_CHUNK_EVENTS = 50_000;

export interface FollowOptions extends Pick<BulkOptions, 'services' | 'hosts' | 'seed'> {
  /** Events a second. */
  rate: number;
  events?: number;
  duration?: Millis;
}

export interface Clock {
  now(): Millis;
  /** A monotonic clock. */
  steady(): Millis;
  sleep(duration: Millis): Promise<unknown>;
}

const SYSTEM_CLOCK: Clock = { now: Date.now, steady: () => performance.now(), sleep };

/** Bulk events at `rate` a second, each stamped with the time at which it is emitted. */
export async function* liveEvents(
  options: FollowOptions,
  signal?: AbortSignal,
  clock = SYSTEM_CLOCK,
): AsyncGenerator<{ lines: string; count: number }> {
  const { rate, events = Number.POSITIVE_INFINITY, duration = Number.POSITIVE_INFINITY } = options;
  const fleet = new Fleet({ ...options, events: rate, duration: SECOND, start: clock.now() });
  const began = clock.steady();
  for (let [sent, elapsed, isBehind] = [0, 0, false]; sent < events && elapsed < duration && !signal?.aborted; ) {
    await clock.sleep(isBehind ? 0 : FLUSH_INTERVAL - ((clock.steady() - began) % FLUSH_INTERVAL));
    elapsed = Math.min(clock.steady() - began, duration);
    const due = Math.min(Math.floor((elapsed * rate) / SECOND), events) - sent;
    const [count, now] = [Math.min(due, MAX_CHUNK_EVENTS), clock.now()];
    let lines = '';
    for (let index = 0; index < count; index++) lines += fleet.line(now);
    [sent, isBehind] = [sent + count, due > count];
    if (count > 0) yield { lines, count };
  }
}

/** Appends live events until their limit or the signal, either of which is a normal end. */
export async function outputFollow(
  options: FollowOptions,
  { output, reporter, signal }: Destination,
): Promise<GeneratedFile[]> {
  const file = fileFor(output);
  let events = 0;
  async function* chunks() {
    for await (const { lines, count } of liveEvents(options, signal)) {
      yield lines;
      events += count;
      reporter.progress(`Generated: ${grouped(events)} events`);
    }
  }
  try {
    if (file === STDOUT) await pipeline(chunks, process.stdout, { end: false });
    else {
      mkdirSync(dirname(file), { recursive: true });
      reporter.note(`Appending ${grouped(options.rate)} events a second to ${file}. Ctrl-C stops.`);
      for await (const lines of chunks()) appendFileSync(file, lines);
    }
  } catch (error) {
    // A reader such as `head` may leave early.
    if (codeOf(error) !== 'EPIPE') throw fileFailure('write', file, error);
  }
  return [{ file, events }];
}

function fileFor(output: string): string {
  if (output === STDOUT) return output;
  if (output.endsWith('.gz')) throw new UsageError(`${output}: --follow writes plain text. Give a name without .gz.`);
  if (!meansFolder(output)) return output;
  return join(output, `live-${compactTime(Date.now())}-${randomBytes(2).toString('hex')}.jsonl`);
}
