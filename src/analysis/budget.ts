import { plural, shorten } from '../support/text.js';

/** What the server's chat template wraps around the prompt. */
const TEMPLATE_TOKENS = 96;
const LONGEST_LINE = 300;
const REASON = "left out to fit the model's context";

/**
 * Errs on the high side, as the model's tokenizer is unknown: a token for each digit, mark and byte beyond ASCII, and
 * for every three or four letters.
 */
export function estimateTokens(text: string): number {
  const pieces = text.match(/ ?[A-Z]?[a-z]{1,3}| {1,4}|[^ ]/g)?.length ?? 0;
  return pieces + Buffer.byteLength(text) - text.length;
}

/** The tokens that a context of this size has left beside the prompt. */
export function roomForReply(prompt: string, contextTokens: number): number {
  return contextTokens - TEMPLATE_TOKENS - estimateTokens(prompt);
}

/** Shortens context text to `tokens` and notes what was cut. Lists are ranked, so each loses its last lines. */
export function fitToBudget(context: string, tokens: number): string {
  const fits = (text: string) => estimateTokens(text) <= tokens;
  if (fits(context)) return context;
  const sections = context.split('\n\n').map((section) => section.split('\n').map(clip));
  const longest = sections.reduce((most, lines) => Math.max(most, lines.length), 0);
  const headings = (count: number) => render(sections, 2, count);
  const lines = largest(longest, (count) => fits(render(sections, count, sections.length)));
  if (lines >= 2) return render(sections, lines, sections.length);
  return headings(largest(sections.length, (count) => fits(headings(count))));
}

function clip(line: string): string {
  if (line.length <= LONGEST_LINE) return line;
  return `${shorten(line, LONGEST_LINE)} (the rest of this line ${REASON})`;
}

function render(sections: readonly string[][], lineCount: number, sectionCount: number): string {
  const kept = sections.slice(0, sectionCount).map((lines) => {
    const dropped = lines.length - lineCount;
    const note = dropped > 0 ? [`  (${plural(dropped, 'more line')} ${REASON})`] : [];
    return [...lines.slice(0, lineCount), ...note].join('\n');
  });
  if (sectionCount < sections.length) kept.push(`(${plural(sections.length - sectionCount, 'section')} ${REASON})`);
  return kept.join('\n\n');
}

/** The largest count up to `most` that passes, by bisection; 0 if none does. */
function largest(most: number, passes: (count: number) => boolean): number {
  if (passes(most)) return most;
  let [low, high] = [0, most];
  while (high - low > 1) {
    const middle = Math.floor((low + high) / 2);
    if (passes(middle)) low = middle;
    else high = middle;
  }
  return low;
}
