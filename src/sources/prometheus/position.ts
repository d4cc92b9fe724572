import type { Range } from '../../support/ranges.js';
import type { Millis } from '../../support/time.js';
import type { JsonObject } from '../values/json.js';
import type { Tracks } from './alerts/tracker.js';

/** How far one server has been read. It is committed with the rows, and never changed in place. */
export interface Position {
  /** The times that have been read, in order, each with the state of the alerts at its end. */
  read: { from: Millis; to: Millis; tracks: Tracks }[];
  /** Records that belong to time that has not been read, and were stored to complete an episode at the edge. */
  ahead: string[];
  evidence: JsonObject;
}

export const NO_POSITION: Position = { read: [], ahead: [], evidence: {} };

/** The parts of the range that have not been read. */
export function unread({ read }: Position, [from, to]: Range): Range[] {
  const starts = [from, ...read.map((each) => Math.max(from, each.to))];
  const ends = [...read.map((each) => Math.min(to, each.from)), to];
  return starts.map((start, index): Range => [start, ends[index] ?? to]).filter(([start, end]) => start < end);
}

/** `read` with one more range, joined to those that it touches. */
export function withRange({ read }: Position, [from, to]: Range, tracks: Tracks): Position['read'] {
  const [before, after] = [read.find((each) => each.to === from), read.find((each) => each.from === to)];
  const joined = { from: before?.from ?? from, to: after?.to ?? to, tracks: after?.tracks ?? tracks };
  return [...read.filter((each) => each !== before && each !== after), joined].sort((a, b) => a.from - b.from);
}
