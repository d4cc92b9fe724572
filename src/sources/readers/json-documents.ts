import type { RecordDecoder } from '../events/decoder.js';
import { countBreaks, type Ending, type RecordReader } from './reader.js';

const PADDING = /[\s,[\]]*/y;
const STRUCTURE = /[{}"\n]/g;
const STRING_END = /\\.|["\n]/g;

/** JSON objects however they are laid out: pretty-printed, in arrays, or one after another. An array is never held whole. */
export class JsonDocumentsReader implements RecordReader {
  constructor(private readonly decoder: RecordDecoder) {}

  read(bytes: Buffer, firstLine: number, ending: Ending): number {
    const text = bytes.toString('latin1');
    let [used, line] = [0, firstLine];
    for (let start = skipPadding(text, 0); start < text.length; start = skipPadding(text, used)) {
      const end = text[start] === '{' ? endOfObject(text, start) : endOfJunk(text, start, ending);
      if (end === undefined) break;
      line += countBreaks(text, used, start);
      this.decoder.takeJson(this.decoder.decode(bytes.subarray(start, end), line), line);
      line += countBreaks(text, start, end);
      used = end;
    }
    // The bracket that closes an array stays unread, so that the array can grow.
    return used;
  }

  isPadding(rest: Buffer): boolean {
    return skipPadding(rest.toString('latin1'), 0) === rest.length;
  }
}

function skipPadding(text: string, from: number): number {
  PADDING.lastIndex = from;
  PADDING.test(text);
  return PADDING.lastIndex;
}

/** The end of the object at `start`. An unclosed one ends at the next equally indented `{`, sparing the rest. */
function endOfObject(text: string, start: number): number | undefined {
  const lineStart = text.lastIndexOf('\n', start) + 1;
  const indent = start - lineStart < 40 ? text.slice(lineStart, start) : '[';
  let [depth, isIndented] = [0, false];
  STRUCTURE.lastIndex = start;
  while (STRUCTURE.test(text)) {
    const after = STRUCTURE.lastIndex;
    const character = text[after - 1];
    if (character === '"') STRUCTURE.lastIndex = endOfQuote(text, after);
    else if (character === '{') depth++;
    else if (character === '}' && --depth === 0) return after;
    else if (character === '\n' && indent.trim() === '') {
      isIndented ||= text.startsWith(indent, after) && /[ \t]/.test(text.charAt(after + indent.length));
      if (text.startsWith(`${indent}{`, after) && (isIndented || text[start + 1] === '"')) return after - 1;
    }
  }
  return undefined;
}

/** A JSON string cannot hold a line break, so one that is never closed ends there. */
function endOfQuote(text: string, from: number): number {
  STRING_END.lastIndex = from;
  for (let found = STRING_END.exec(text); found; found = STRING_END.exec(text)) {
    if (found[0].length === 1) return found.index + (found[0] === '"' ? 1 : 0);
  }
  return text.length;
}

function endOfJunk(text: string, start: number, ending: Ending): number | undefined {
  const next = /[{\n]/g;
  next.lastIndex = start;
  return next.exec(text)?.index ?? (ending === 'more' ? undefined : text.length);
}
