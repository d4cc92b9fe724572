import { matchAt, type Span } from './span.js';

export const KEY_HINT = '-BEGIN ';

const BEGIN = /-BEGIN [A-Z\d ]{0,30}PRIVATE KEY(?: BLOCK)?-{0,5}/g;
/** The closing line; for a key that was cut short, the end of the quotes around it. */
const END = /-{1,5}END |\\{0,7}["']|$/g;
const LAST_WORD = /(?:^|[\s|:])([A-Za-z\d+/]{1,100}={0,2})\s{0,9}$/d;
const HEADER = /(?:Proc-Type|DEK-Info|Version|Comment): |^\s*$/;

/** The bodies of the PEM private keys in a text. Certificates and public keys are no secret. */
export function findPrivateKeys(text: string): Span[] {
  const spans: Span[] = [];
  for (let begin = matchAt(BEGIN, text, 0); begin; ) {
    const start = begin.index + begin[0].length;
    const end = matchAt(END, text, start)?.index ?? text.length;
    spans.push({ start, end });
    begin = matchAt(BEGIN, text, end);
  }
  return spans;
}

/** Follows a private key that is printed a line at a time, each line perhaps behind a time and a level. */
export class PrivateKeyLines {
  isOpen = false;

  /** The part of a key's body that this line holds. */
  next(line: string): Span | undefined {
    if (line.includes(KEY_HINT)) this.isOpen = findPrivateKeys(line).at(-1)?.end === line.length;
    else if (this.isOpen && !HEADER.test(line)) {
      const offset = Math.max(0, line.length - 120);
      const word = line.includes('-END ') ? undefined : LAST_WORD.exec(line.slice(offset));
      const [start, end] = word?.indices?.[1] ?? [];
      this.isOpen = start !== undefined && !/^(?:[A-Za-z][a-z]{0,15}|\d+)$/.test(word?.[1] ?? '');
      if (this.isOpen) return { start: offset + Number(start), end: offset + Number(end) };
    }
    return undefined;
  }
}
