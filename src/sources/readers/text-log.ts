import { stripVTControlCharacters } from 'node:util';
import { decodeUtf8OrLegacy } from '../../support/encoding.js';
import { isoMicros } from '../../support/time.js';
import type { RecordDecoder } from '../events/decoder.js';
import { fieldsOf } from '../formats/app-log/fields.js';
import { unwrap } from '../layouts/envelopes.js';
import type { Layout } from '../layouts/layout.js';
import { beginsTrace, continuesText, exceptionClass, namesException } from '../layouts/stack-trace.js';
import type { JsonObject } from '../values/json.js';
import { parseTime } from '../values/time.js';
import type { Ending, RecordReader } from './reader.js';
import { Calendar } from './text-calendar.js';
import { type Head, type Line, LineParser } from './text-lines.js';

/** An entry holds no more. The JVM prints 1,024 frames of a stack overflow, so that fits. */
const MAX_LINES = 2000;
const MAX_LENGTH = 256 << 10;
const PAST_CAP = `it continues an entry that is already at the limit of ${MAX_LINES} lines or ${MAX_LENGTH >> 10} KiB`;
const ALREADY_STORED = 'it continues an entry that was stored before this line was written';
const NO_TIME = 'it has no time, nor has any line before it. Have the logger or the collector write one';
const NO_ENTRY = 'broken JSON, or a log line of no known layout. --pattern can describe one';

interface Entry {
  head: Head;
  raws: string[];
  texts: string[];
  /** Of its continuation lines, in characters. */
  length: number;
  line: number;
  lastLine: number;
  /** Set once it is stored: why a line that continues it is rejected. */
  closed?: string;
}

/** Log lines, in any mix of layouts and JSON. One that begins no entry, as in a stack trace, joins the entry before. */
export class TextLogReader implements RecordReader {
  readonly acceptsUnterminatedLine = true;
  private readonly parser: LineParser;
  private readonly calendar: Calendar;
  /** The last entry that was stored. */
  private stored: Entry | undefined;
  private orphanReason: string | undefined;

  /** `sample` is the file's first lines, and `layout` the commonest among them. */
  constructor(
    private readonly decoder: RecordDecoder,
    private readonly layout?: Layout,
    sample: readonly string[] = [],
  ) {
    this.parser = new LineParser(decoder, layout);
    const times = sample.flatMap((line) => (layout?.parse(line) ?? unwrap(line)?.fields)?.timestamp ?? []).map(String);
    this.calendar = new Calendar(decoder, times);
    // A line above the first entry has no entry before it, and takes that one's time.
    this.noteTime(times[0]);
    if (layout) decoder.isTextLog = true;
  }

  /** Goes on at a place with no entry before it. A line that needs one is rejected for this reason. */
  restart(reason: string): void {
    [this.stored, this.decoder.lastTime, this.orphanReason] = [undefined, undefined, reason];
  }

  resume(before: Buffer): void {
    let entry: Entry | undefined;
    for (const text of withoutColours(decodeUtf8OrLegacy(before, this.decoder.config.encoding)).split('\n')) {
      const line = text.trim() === '' ? undefined : this.parser.parse(text.trimEnd(), entry);
      if (line?.head) {
        entry = newEntry(line.head, line, 0);
        this.noteTime(timeOf(line.head));
      } else if (line) entry?.texts.push(line.text);
    }
    this.stored = entry && { ...entry, closed: entry.head.kind === 'json' ? NO_ENTRY : ALREADY_STORED };
  }

  read(bytes: Buffer, firstLine: number, ending: Ending): number {
    const end = ending === 'end' ? bytes.length : bytes.lastIndexOf(0x0a) + 1;
    let open: Entry | undefined;
    let openedAt = 0;
    for (let start = 0, next = 0, number = firstLine; start < end; start = next, number++) {
      next = bytes.indexOf(0x0a, start) + 1 || end;
      const text = withoutColours(this.decoder.decode(bytes.subarray(start, next), number, { keepIndent: true }));
      if (text === '') continue;
      const line = this.parser.parse(text, open ?? this.stored);
      if (line.head) {
        if (open) this.store(open, ALREADY_STORED);
        open = newEntry(line.head, line, number);
        openedAt = start;
      } else if (open && open.raws.length < MAX_LINES && open.length + line.raw.length <= MAX_LENGTH) {
        this.join(open, line, number);
      } else {
        if (open) this.store(open, PAST_CAP);
        open = undefined;
        if (line.text === '') this.decoder.tally.note('blank', number, number);
        else this.decoder.reject(line.raw, number, this.orphanReason ?? this.stored?.closed ?? NO_ENTRY);
      }
      if (open?.head.kind === 'json') {
        this.store(open, NO_ENTRY);
        open = undefined;
      }
    }
    // Leave the last entry unread, since its stack trace may still follow.
    if (open && (ending === 'more' || ending === 'live')) return openedAt;
    if (open) this.store(open, ALREADY_STORED);
    return end;
  }

  private join(entry: Entry, { raw, text }: Line, number: number): void {
    entry.raws.push(raw);
    if (text !== '') entry.texts.push(text);
    entry.length += raw.length;
    entry.lastLine = number;
    if (this.layout?.isPattern && /^\S/.test(text) && !isTrace(text))
      this.decoder.warn('a line that does not match the pattern, and has no time or level, joined the entry before it');
  }

  private store(entry: Entry, closed: string): void {
    const { decoder } = this;
    const { head, raws, line, lastLine } = entry;
    entry.closed = closed;
    this.stored = entry;
    const reject = (reason: string) => decoder.reject(raws.join('\n'), line, reason, lastLine);
    if (head.kind === 'reject') reject(head.reason);
    else if (head.isUntimed && decoder.lastTime === undefined) reject(this.orphanReason ?? NO_TIME);
    else if (head.kind === 'event') this.storeEvent(entry, head.format, this.timed(head, head.fields));
    else if (head.record) decoder.takeRecord(this.timed(head, head.record), head.json, line, lastLine);
    else decoder.takeJson(head.json, line);
  }

  private timed({ isUntimed }: { isUntimed?: boolean }, fields: JsonObject): JsonObject {
    return isUntimed ? { ...fields, timestamp: this.decoder.lastTime } : fields;
  }

  private storeEvent({ raws, texts, line, lastLine }: Entry, format: string, fields: JsonObject): void {
    const { decoder } = this;
    const record: JsonObject = { event_type: 'log', ...fields };
    let raw = raws.join('\n');
    // Lambda's Python runtime puts carriage returns between the lines of a traceback.
    if (texts.length > 1 || raw.includes('\r')) {
      let message = [fields.message ?? '', ...texts.slice(1)].join('\n');
      // A secret can span lines, so the joined text is masked again.
      if (decoder.masker.mayApply(message)) [raw, message] = [decoder.masker.text(raw), decoder.masker.text(message)];
      record.message = message;
      record.error_code ??= exceptionClass(message);
    }
    this.calendar.turnTo(fields.timestamp);
    decoder.takeEntry(format, record, raw, line, lastLine);
    if (this.layout?.isPattern && format !== this.layout.name)
      decoder.warn(`a line that does not match the pattern was read as ${format}`);
  }

  /** Makes this the time that a line with none will take. */
  private noteTime(time: unknown): void {
    if (time === undefined) return;
    this.calendar.turnTo(time);
    const micros = parseTime(String(time), this.decoder.options);
    if (typeof micros !== 'string') this.decoder.lastTime = isoMicros(micros);
  }
}

function newEntry(head: Head, { raw, text }: Line, line: number): Entry {
  return { head, raws: [raw], texts: [text], length: 0, line, lastLine: line };
}

function timeOf(head: Head): unknown {
  if (head.kind === 'json') return fieldsOf(head.record ?? {}).time;
  return head.kind === 'event' ? head.fields.timestamp : undefined;
}

const isTrace = (text: string) => beginsTrace(text) || namesException(text) || continuesText(text);

/** A log that was captured from a terminal has colour codes among its fields. */
export function withoutColours(text: string): string {
  return text.includes('\x1b') ? stripVTControlCharacters(text) : text;
}
