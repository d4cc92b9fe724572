import { matchAt, type Span } from './span.js';

// Each function reads no further than the end that it returns, or a fixed distance past it, so a scan stays linear.

/** A quote, perhaps escaped as in JSON or doubled as in CSV, perhaps after `b`, `Some(` or `[`. */
const OPENING_QUOTE = /(?:[bur]|\w{0,20}\(|\[ ?)?(\\{0,7})(""(?=\w)|["'`“‘]|&quot;)/y;
const CLOSING: Partial<Record<string, string>> = { '“': '”', '‘': '’', '[': ']', '{': '}', '(': ')' };
const LINE_END = /[\r\n]|$/g;
/** A password may hold punctuation, so that ends a value only before a space or another name. */
const WORD_END =
  /\s|$|[,;&](?=[\s"'\\]|$|[\w.[\]-]{1,40}(?: (?:id|source|catalog|security|timeout|name))?[=:])|\\{0,7}["'`](?!\w)|\\[nr]|<\/|%26\w{1,40}%3D/gi;

export function lineEnd(text: string, start: number): number {
  return matchAt(LINE_END, text, start)?.index ?? text.length;
}

/** The end of a value with no quotes, less the brackets that close around it. */
export function wordEnd(text: string, start: number): number {
  let end = matchAt(WORD_END, text, start)?.index ?? text.length;
  while (end > start && ')]}>'.includes(text.charAt(end - 1))) end--;
  return end;
}

/** What stands within the quotes that open at `start`. Where they never close, the rest of the line. */
export function quotedAt(text: string, start: number): Span | undefined {
  const [opening, escapes = '', quote = ''] = matchAt(OPENING_QUOTE, text, start) ?? [];
  if (opening === undefined) return undefined;
  const [from, closing] = [start + opening.length, CLOSING[quote] ?? quote];
  let backslashes = 0;
  for (let at = from; at < text.length; at++) {
    if (text[at] === '\n') return { start: from, end: at };
    // Each level of escaping doubles the backslashes, so their count tells the closing quote from one within.
    if (text.startsWith(closing, at) && backslashes % (2 * escapes.length + 2) === escapes.length) {
      const isDoubled = text[at + 1] === closing && /\w/.test(text.charAt(at + 2));
      if (!isDoubled) return { start: from, end: at - escapes.length };
      at++;
    }
    backslashes = text[at] === '\\' ? backslashes + 1 : 0;
  }
  return { start: from, end: text.length };
}

/** What stands within the brackets that open at `start`. Where they never close, the rest of the line. */
export function bracketedAt(text: string, start: number): Span | undefined {
  const opening = text.charAt(start);
  const closing = CLOSING[opening];
  if (!closing) return undefined;
  let end = start + 1;
  for (let depth = 1; end < text.length && text[end] !== '\n'; end++) {
    if (text[end] === opening) depth++;
    else if (text[end] === closing && --depth === 0) break;
  }
  // In `(a)b` the brackets are part of the value.
  return /\w/.test(text.charAt(end + 1)) && text[end] === closing
    ? { start, end: wordEnd(text, end) }
    : { start: start + 1, end };
}

/** The end of pairs such as `a=1; b="2"`, where `next` matches a separator and the name after it. */
export function pairsEnd(text: string, start: number, next: RegExp): number {
  let end = start;
  for (let name = matchAt(FIRST_NAME, text, start); name; name = matchAt(next, text, end)) {
    const from = end + name[0].length;
    const quoted = quotedAt(text, from);
    end = quoted ? quoted.end + (matchAt(CLOSING_QUOTE, text, quoted.end)?.[0].length ?? 0) : wordEnd(text, from);
  }
  return end;
}

const FIRST_NAME = /[\w.%-]{1,100}=(?![=\s,}\]]|$)/y;
const CLOSING_QUOTE = /\\{0,7}["']/y;
