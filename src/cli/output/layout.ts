import { grouped, printable, shorten } from '../../support/text.js';

function screenWidth(): number {
  return process.stdout.isTTY && process.stdout.columns ? process.stdout.columns : 120;
}

export function oneLine(text: string): string {
  return printable(text.replace(/\s*[\n\t]\s*/g, ' '));
}

export type Cell = string | number | null | undefined;

/** Aligned columns, numbers to the right. With `fit`, the last column is cut to the screen. */
export function columns(header: readonly string[], rows: readonly (readonly Cell[])[], { fit = false } = {}): string {
  const show = (cell: Cell) => (typeof cell === 'number' ? grouped(cell) : oneLine(cell ?? '-'));
  const isNumeric = header.map((_, index) => rows.some((row) => typeof row[index] === 'number'));
  const lines = align([header, ...rows.map((row) => row.map(show))], isNumeric);
  const lastStart = lines[0]?.lastIndexOf(header.at(-1) ?? '') ?? 0;
  return lines.map((line) => (fit ? shorten(line, Math.max(screenWidth(), lastStart + 40)) : line)).join('\n');
}

export function align(rows: readonly (readonly string[])[], toRight: readonly boolean[]): string[] {
  const widths = toRight.map((_, index) => rows.reduce((most, row) => Math.max(most, row[index]?.length ?? 0), 0));
  const pad = (cell: string, index: number) =>
    toRight[index] ? cell.padStart(widths[index] ?? 0) : cell.padEnd(widths[index] ?? 0);
  return rows.map((row) => row.map(pad).join('  ').trimEnd());
}

/** `label`, then the text, wrapped to the screen with a hanging indent. */
export function labelled(label: string, text: string): string {
  const lines = [label];
  for (const word of oneLine(text).split(' ')) {
    const line = lines.pop() ?? '';
    const fits = line.length + word.length < Math.min(screenWidth(), 120) || line.length <= label.length;
    lines.push(...(fits ? [`${line} ${word}`] : [line, `${' '.repeat(label.length)} ${word}`]));
  }
  return lines.join('\n');
}

/** `2026-03-02 08:41:00` */
export function shortTime(iso: string | null): string | null {
  return iso?.slice(0, 19).replace('T', ' ') ?? null;
}

export function byteSize(bytes: number): string {
  const step = Math.min(4, Math.floor(Math.log10(Math.max(bytes, 1)) / 3));
  return `${(bytes / 1000 ** step).toFixed(step === 0 ? 0 : 1)} ${['B', 'kB', 'MB', 'GB', 'TB'][step]}`;
}
