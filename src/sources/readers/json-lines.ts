import { isUtf8 } from 'node:buffer';
import { decodeUtf8OrLegacy } from '../../support/encoding.js';
import { isObject, MAX_DEPTH, openBrackets, parseJson } from '../json.js';
import type { Sink } from '../sink.js';
import type { Ending, RecordReader } from './reader.js';

const [LF, CR] = [0x0a, 0x0d];

/** One JSON record a line. */
export class JsonLinesReader implements RecordReader {
  constructor(private readonly sink: Sink) {}

  read(bytes: Buffer, firstLine: number, ending: Ending): number {
    const { shapes, spool, source } = this.sink;
    const whole = bytes.subarray(0, bytes.lastIndexOf(LF) + 1);
    const text = whole.toString('latin1');
    const isAllUtf8 = isUtf8(whole);
    const hasCrLf = whole.includes(CR);
    let line = firstLine;
    for (let start = 0, end = 0; start < whole.length; start = end) {
      const match = shapes.match(text, start);
      if (match && (isAllUtf8 || isUtf8(whole.subarray(start, match.end)))) {
        end = match.end;
        const [lines, count] = [text.slice(start, end), countBreaks(text, start, end)];
        spool.lane(match.type, match.day).addBytes(source, hasCrLf ? lines.replaceAll('\r', '') : lines, count);
        line += count;
      } else {
        end = whole.indexOf(LF, start) + 1;
        this.readLine(whole.subarray(start, end), line++);
      }
    }

    const last = bytes.subarray(whole.length);
    if (ending === 'more' || isUnfinished(last)) return whole.length;
    this.readLine(last, line);
    return bytes.length;
  }

  private readLine(bytes: Buffer, line: number): void {
    // A truncated file that its writer holds open starts with zeros. Trimming drops the byte-order marks of joined files.
    const raw = decodeUtf8OrLegacy(bytes).replace(/^\0+/, '').trim();
    if (raw === '' || raw === '\x1a') return;
    if (!isUtf8(bytes)) this.sink.doubt('text that is not UTF-8 was read as Windows-1252', line);
    const parsed = parseJson(raw);
    if ('fault' in parsed) {
      this.sink.reject(raw, line, parsed.fault);
      return;
    }
    const event = this.sink.offer(parsed.value, raw, line);
    if (event && isObject(parsed.value)) this.sink.shapes.learn(event.event_type, parsed.value);
  }
}

/** A last line with no line break is still being written if it opens an object and never closes it. */
function isUnfinished(bytes: Buffer): boolean {
  const text = bytes.toString().trim();
  const depth = openBrackets(text);
  return text.startsWith('{') && depth > 0 && depth <= MAX_DEPTH;
}

function countBreaks(text: string, start: number, end: number): number {
  let count = 0;
  for (let at = start; at < end; at = text.indexOf('\n', at) + 1) count++;
  return count;
}
