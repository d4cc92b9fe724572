/** Where a secret stands in a text. */
export interface Span {
  start: number;
  end: number;
  isPassword?: boolean;
}

export const MASKED = '[masked]';
/** The pattern of a mask, with or without a tag. */
export const ANY_MASK = String.raw`\[masked(?::[\da-f]{12,16})?\]`;

const MASKS = new RegExp(ANY_MASK, 'g');

/** Replaces each span by its mask. Spans that overlap become one, and masks that the text holds already stay. */
export function replaceSpans(
  text: string,
  spans: Span[],
  mask: (secret: string, isPassword: boolean) => string,
): string {
  const masks = [...text.matchAll(MASKS)].map(({ index, 0: found }) => ({ start: index, end: index + found.length }));
  let [result, copied, next] = ['', 0, 0];
  const hide = (start: number, end: number, isPassword = false) => {
    if (start >= end || text.slice(start, end).trim() === '') return;
    result += text.slice(copied, start) + mask(text.slice(start, end), isPassword);
    copied = end;
  };
  for (const { start, end, isPassword } of merged(spans)) {
    let from = start;
    for (let kept = masks[next]; kept && kept.start < end; kept = masks[++next]) {
      hide(from, kept.start, isPassword);
      from = Math.max(from, kept.end);
      if (kept.end > end) break;
    }
    hide(from, end, isPassword);
  }
  return result + text.slice(copied);
}

function merged(spans: Span[]): Span[] {
  const result: Span[] = [];
  for (const span of spans.toSorted((a, b) => a.start - b.start)) {
    const last = result.at(-1);
    if (last && span.start < last.end) {
      last.end = Math.max(last.end, span.end);
      last.isPassword ||= span.isPassword;
    } else result.push({ ...span });
  }
  return result;
}

/** The match of a sticky pattern at `index`, or of a global one from there on. */
export function matchAt(pattern: RegExp, text: string, index: number): RegExpExecArray | null {
  pattern.lastIndex = index;
  return pattern.exec(text);
}
