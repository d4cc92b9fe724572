import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { SPOOL_SECTION_MARK } from '../engine/engine.js';
import { stringifyWellFormed } from '../support/json.js';
import type { EventType } from '../tables/bronze-events.js';
import type { CleanEvent } from './event.js';

/** The engine's threads take a file each. */
const FILE_BYTES = 2 << 20;

export interface Reject {
  _raw: string;
  line: number;
  reason: string;
}

/** Lines of one kind, on their way into files. */
export class SpoolLane {
  readonly files: string[] = [];
  /** The keys that its lines may hold. */
  readonly fields = new Set<string>();
  lines = 0;
  private buffer = Buffer.allocUnsafe(FILE_BYTES);
  private length = 0;
  private source: string | undefined;

  constructor(private readonly prefix: string) {}

  copy(source: string, bytes: Buffer, start: number, end: number): void {
    this.prepare(source, end - start + 1);
    this.length += bytes.copy(this.buffer, this.length, start, end);
    this.buffer[this.length++] = 0x0a;
  }

  write(source: string, line: string): void {
    this.prepare(source, line.length * 3 + 1);
    this.length += this.buffer.write(`${line}\n`, this.length);
  }

  flush(): void {
    if (this.length === 0) return;
    const file = `${this.prefix}-${this.files.length}`;
    writeFileSync(file, this.buffer.subarray(0, this.length));
    this.files.push(file);
    [this.length, this.source] = [0, undefined];
  }

  private prepare(source: string, bytes: number): void {
    this.lines++;
    if (source === this.source && this.length + bytes <= this.buffer.length) return;
    const header = Buffer.from(`${SPOOL_SECTION_MARK}${stringifyWellFormed(source)}\n`);
    if (this.length + header.length + bytes > this.buffer.length) this.flush();
    if (header.length + bytes > this.buffer.length) this.buffer = Buffer.allocUnsafe(header.length + bytes);
    this.length += header.copy(this.buffer, this.length);
    this.source = source;
  }
}

/** One batch of checked records, sorted by type into files that the engine parses. */
export class Spool {
  readonly lanes = new Map<EventType | 'rejected', SpoolLane>();
  /** Of input. */
  bytes = 0;

  constructor(readonly folder: string) {}

  lane(kind: EventType | 'rejected'): SpoolLane {
    let lane = this.lanes.get(kind);
    if (!lane) {
      mkdirSync(this.folder, { recursive: true });
      lane = new SpoolLane(join(this.folder, kind));
      this.lanes.set(kind, lane);
    }
    return lane;
  }

  addEvent(source: string, event: CleanEvent, raw: string): void {
    const lane = this.lane(event.event_type);
    for (const field in event) lane.fields.add(field);
    lane.fields.add('_raw');
    lane.write(source, stringifyWellFormed({ ...event, _raw: raw }));
  }

  addReject(source: string, reject: Reject): void {
    this.lane('rejected').write(source, stringifyWellFormed(reject));
  }

  flush(): void {
    for (const lane of this.lanes.values()) lane.flush();
  }
}
