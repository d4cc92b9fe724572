import { stripVTControlCharacters } from 'node:util';
import { DAY } from '../../support/duration.js';
import { type Micros, type Millis, toMillis } from '../../support/time.js';
import type { RecordDecoder } from '../events/decoder.js';
import type { Layout } from '../layouts/layout.js';
import type { JsonObject } from '../values/json.js';
import { parseTime } from '../values/time.js';
import { inferDateOrder } from './locale.js';
import { AmbiguityError, type Ending, type RecordReader } from './reader.js';

const EXCEPTION = /^(?:Caused by: )?(?:[a-z]\w*\.)*([A-Z][\w$]*(?:Exception|Error))(?::|$)/m;
/** In a log with no years, a month this far before the first line's month belongs to the next year. */
const MONTHS_TO_WRAP = 6;
const ENTRY_ALREADY_STORED = 'it continues an entry that was stored before this line was written';

interface Entry {
  fields: JsonObject;
  lines: string[];
  line: number;
  lastLine: number;
  start: number;
}

/** Log lines. One that begins no entry, as in a stack trace, belongs to the entry before it. */
export class TextLogReader implements RecordReader {
  readonly acceptsUnterminatedLine = true;
  private readonly firstMonth: number | undefined;

  /** `sample` is the file's first lines. */
  constructor(
    private readonly decoder: RecordDecoder,
    private readonly format: Layout,
    sample: readonly string[],
  ) {
    const times = sample.flatMap((line) => format.parse(line)?.timestamp ?? []).map(String);
    const [first = ''] = times;
    const lacksYear = String(parseTime(first, { timezone: 'UTC' })).includes('--year');
    if (lacksYear && decoder.config.year === undefined) {
      throw new AmbiguityError(
        `its times, such as "${first}", name no year. Give the year of its first line with --year`,
      );
    }
    const aYearLater = lacksYear ? inYear(first, (decoder.config.year ?? 0) + 1) : 0;
    if (Math.abs(decoder.modifiedAt - aYearLater) < 7 * DAY)
      decoder.warn('by --year, this log begins a year before it was last written. Check --year');
    this.firstMonth = lacksYear ? monthOf(first) : undefined;
    decoder.options.date_order ??= inferDateOrder(times);
  }

  read(bytes: Buffer, firstLine: number, ending: Ending): number {
    const end = ending === 'end' ? bytes.length : bytes.lastIndexOf(0x0a) + 1;
    let entry: Entry | undefined;
    for (let [start, line] = [0, firstLine]; start < end; line++) {
      const next = bytes.indexOf(0x0a, start) + 1 || end;
      const text = this.decoder.masker.text(
        withoutColours(this.decoder.decode(bytes.subarray(start, next), line, { keepIndent: true })),
      );
      const fields = text === '' ? undefined : this.format.parse(text);
      if (fields) {
        if (entry) this.finish(entry);
        entry = { fields, lines: [text], line, lastLine: line, start };
      } else if (text !== '' && entry) {
        entry.lines.push(text);
        entry.lastLine = line;
      } else if (text !== '') {
        const reason =
          firstLine > 1 ? ENTRY_ALREADY_STORED : `not a ${this.format.name} line. --pattern can describe it`;
        this.decoder.reject(text, line, reason);
      }
      start = next;
    }
    // Leave the last entry unread, since its stack trace may still follow.
    if (entry && (ending === 'more' || ending === 'live')) return entry.start;
    if (entry) this.finish(entry);
    return end;
  }

  private finish({ fields, lines, line, lastLine }: Entry): void {
    const { options, config } = this.decoder;
    if (this.firstMonth !== undefined && config.year !== undefined) {
      options.year = config.year + (this.firstMonth - monthOf(String(fields.timestamp)) >= MONTHS_TO_WRAP ? 1 : 0);
    }
    const trace = lines.slice(1).join('\n');
    const message = trace ? `${fields.message ?? ''}\n${trace}` : fields.message;
    const record = {
      event_type: 'log',
      ...fields,
      message,
      error_code: fields.error_code ?? EXCEPTION.exec(trace)?.[1],
    };
    this.decoder.takeEntry(this.format.name, record, lines.join('\n'), line, lastLine);
  }
}

/** When a time that names no year would be in this year, or NaN. */
function inYear(time: string, year: number): Millis {
  return toMillis(Number(parseTime(time, { timezone: 'UTC', year })) as Micros);
}

const monthOf = (time: string) => new Date(inYear(time, 2000)).getUTCMonth();

/** A log that was captured from a terminal has colour codes among its fields. */
export function withoutColours(text: string): string {
  return text.includes('\x1b') ? stripVTControlCharacters(text) : text;
}
