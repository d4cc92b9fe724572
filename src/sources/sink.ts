import type { IngestConfig } from '../config/config.js';
import { shorten } from '../support/text.js';
import { type CleanEvent, cleanEvent, type EventOptions } from './event.js';
import { Shapes } from './shapes.js';
import type { Reject, Spool } from './spool.js';

/** A reject keeps this many characters of its record. */
const REJECT_LENGTH = 1 << 16;
const EXAMPLES = 5;

/** Where readers put what they find in a run's files. */
export class Sink {
  /** The file being read. */
  source = '';
  readonly shapes: Shapes;
  /** The first few rejects, and things worth a warning with the place where each was first seen. */
  readonly examples: (Omit<Reject, '_raw'> & { file: string })[] = [];
  readonly doubts = new Map<string, string>();
  private readonly options: EventOptions;
  private line = 0;

  constructor(
    readonly config: IngestConfig,
    public spool: Spool,
  ) {
    this.shapes = new Shapes(config.timezone === 'UTC');
    this.options = { ...config, onDoubt: (message) => this.doubt(message, this.line) };
  }

  /** Takes a record in native form as an event, or else as a reject. */
  offer(record: unknown, raw: string, line: number): CleanEvent | undefined {
    this.line = line;
    const event = cleanEvent(record, this.options);
    if (typeof event === 'string') return void this.reject(raw, line, event);
    this.spool.addEvent(this.source, event, raw);
    return event;
  }

  reject(raw: string, line: number, reason: string): void {
    this.spool.addReject(this.source, { _raw: shorten(raw, REJECT_LENGTH), line, reason });
    if (this.examples.length < EXAMPLES) this.examples.push({ file: this.source, line, reason });
  }

  doubt(message: string, line: number): void {
    if (this.doubts.size < EXAMPLES && !this.doubts.has(message)) this.doubts.set(message, `${this.source}:${line}`);
  }
}
