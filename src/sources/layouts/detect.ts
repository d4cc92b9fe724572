import { TIME_PREFIX_NAME, unwrap } from './envelopes.js';
import { firstEntry, LAYOUTS } from './index.js';
import type { Layout } from './layout.js';

/** Stands for a file whose lines are in envelopes. It reads no line by itself: what is inside has the layout. */
export const ENVELOPED: Layout = { name: TIME_PREFIX_NAME, parse: () => undefined };

/** What `--input-format` can name. */
export const NAMED_LAYOUTS: readonly Layout[] = [...LAYOUTS, ENVELOPED];

/** A log that begins its own lines with a time has few that its layout cannot read. With this share, the time is a prefix. */
const ENVELOPED_SHARE = 0.2;

/** The layout that reads most of these lines, and how many. The user's `own` layouts win a tie. */
export function commonestLayout(
  lines: readonly string[],
  own: readonly Layout[],
): { format: Layout; count: number } | undefined {
  const layouts = [...own, ...LAYOUTS];
  const [best] = layouts
    .map((format) => ({ format, count: lines.filter((line) => format.parse(line)).length }))
    .filter(({ count }) => count > 0)
    .sort((a, b) => b.count - a.count);
  if (best && own.includes(best.format)) return best;

  const prefixed = lines.filter((line) => unwrap(line));
  const wrapped = prefixed.filter(
    (line) => firstEntry(layouts, unwrap(line)?.text ?? '') || !layouts.some((layout) => layout.parse(line)),
  );
  const isEnveloped = wrapped.length > ENVELOPED_SHARE * prefixed.length && prefixed.length >= (best?.count ?? 0);
  return isEnveloped ? { format: ENVELOPED, count: prefixed.length } : best;
}
