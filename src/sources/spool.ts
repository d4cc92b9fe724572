import { appendFileSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { SPOOL_SEPARATOR, type SpoolFile } from '../engine/engine.js';
import { stringifyWellFormed } from '../support/json.js';
import { type EventType, RAW_MARK } from '../tables/bronze-events.js';
import type { CleanEvent } from './event.js';
import type { Stray } from './key-only.js';

const FLUSH_BYTES = 512 << 10;
/** The engine writes one partition much faster than it splits rows among several, but each lane is a query of its own. */
const DAY_LANES = 12;

export interface Reject {
  _raw: string;
  line: number;
  reason: string;
}

/** Lines of one kind, on their way into a file. */
export class SpoolLane implements SpoolFile {
  readonly sources: string[] = [];
  /** The keys that its lines may hold. */
  readonly fields = new Set<string>();
  lines = 0;
  longestLine = 0;
  /** Bytes as Latin-1 text: joining strings costs far less than copying buffers line by line. */
  private joined = '';
  private readonly buffer = Buffer.allocUnsafe(FLUSH_BYTES);
  private buffered = 0;

  constructor(
    readonly location: string,
    readonly kind: EventType | 'rejected',
    /** The UTC date of all its events, if they share one. */
    readonly day?: string,
  ) {}

  /** Adds whole lines, with their line breaks, given as their UTF-8 bytes in Latin-1 text. */
  addBytes(source: string, lines: string, count: number): void {
    if (source !== this.sources.at(-1)) {
      this.settle();
      this.sources.push(source);
    }
    this.joined += lines;
    this.lines += count;
    if (lines.length > this.longestLine) this.longestLine = lines.length;
  }

  add(source: string, line: string): void {
    const bytes = Buffer.byteLength(line) === line.length ? line : Buffer.from(line).toString('latin1');
    this.addBytes(source, `${bytes}\n`, 1);
  }

  /** Lets go of the text that the lines were cut from. */
  settle(): void {
    if (this.sources.length > 1)
      this.joined = this.joined.replaceAll('\n', `${SPOOL_SEPARATOR}${this.sources.length}\n`);
    if (this.joined.length > this.buffer.length - this.buffered) this.flush();
    if (this.joined.length > this.buffer.length) appendFileSync(this.location, this.joined, 'latin1');
    else this.buffered += this.buffer.write(this.joined, this.buffered, 'latin1');
    this.joined = '';
  }

  flush(): void {
    appendFileSync(this.location, this.buffer.subarray(0, this.buffered));
    this.buffered = 0;
  }
}

/** One batch of checked records, sorted by type and day into files that the engine parses. */
export class Spool {
  readonly lanes: SpoolLane[] = [];
  readonly strays: Stray[] = [];
  /** Of input. */
  bytes = 0;
  private readonly byKind = new Map<string, Map<string | undefined, SpoolLane>>();

  constructor(readonly folder: string) {}

  lane(kind: SpoolLane['kind'], day?: string): SpoolLane {
    const byDay = this.byKind.get(kind) ?? new Map<string | undefined, SpoolLane>();
    const found = byDay.get(day);
    if (found) return found;
    if (day !== undefined && byDay.size >= DAY_LANES) return this.lane(kind);
    mkdirSync(this.folder, { recursive: true });
    const lane = new SpoolLane(join(this.folder, `${kind}-${day ?? 'all'}`), kind, day);
    this.byKind.set(kind, byDay.set(day, lane));
    this.lanes.push(lane);
    return lane;
  }

  addEvent(source: string, event: CleanEvent, raw: string): void {
    const lane = this.lane(event.event_type, String(event.timestamp).slice(0, 10));
    for (const field in event) lane.fields.add(field);
    lane.fields.add('_raw');
    // Escaping a whole record as a JSON string takes time, so that is done only where it could break the line.
    const isPlain = !/\p{Cc}/u.test(raw);
    lane.add(
      source,
      isPlain ? `${stringifyWellFormed(event)}${RAW_MARK}${raw}` : stringifyWellFormed({ ...event, _raw: raw }),
    );
  }

  addReject(source: string, reject: Reject): void {
    this.lane('rejected').add(source, stringifyWellFormed(reject));
  }

  settle(): void {
    for (const lane of this.lanes) lane.settle();
  }

  flush(): void {
    this.settle();
    for (const lane of this.lanes) lane.flush();
  }
}
