/*
 * Cuts CSV and TSV into rows (RFC 4180). A quoted cell may span lines, so one stray quote could swallow every row up to
 * the next quote. CSV libraries cannot tell the two apart; here, a quote is stray if the lines it covers are rows.
 */
import { countBreaks } from './reader.js';

export interface TableRow {
  cells: string[];
  start: number;
  end: number;
  /** A quote opens a cell and does not close it. The row is then one line, with that quote as text. */
  hasStrayQuote: boolean;
}

export interface RowShape {
  delimiter: string;
  /** The number of columns, once the header is known. */
  width?: number;
  /** Whether these cells have a time where the table's rows do. Absent if they have none. */
  hasTime?(cells: readonly string[]): boolean;
}

export const isBlank = (cell: string) => cell.trim() === '';

/** The first rows of a whole text. `skipped` is the number of lines before each. */
export function splitRows(text: string, delimiter: string, limit = Infinity): (TableRow & { skipped: number })[] {
  const rows = [];
  for (let [start, skipped] = [0, 0]; start < text.length && rows.length < limit; ) {
    const row = rowAt(text, start, { delimiter }) ?? lineAt(text, start, delimiter);
    rows.push({ ...row, skipped });
    skipped += countBreaks(text, start, row.end);
    start = row.end;
  }
  return rows;
}

/** The row at `start`. Undefined if the text ends inside a quoted cell that more text may close. */
export function rowAt(text: string, start: number, shape: RowShape): TableRow | undefined {
  const first = lineAt(text, start, shape.delimiter);
  if (!first.hasStrayQuote) return withBareQuotes(text, first, shape) ?? first;

  const cells: string[] = [];
  for (let [at, end] = [start, first.end]; ; ) {
    let cell =
      text[at] === '"' ? quotedCell(text, at, at + 1, end, shape.delimiter) : plainCell(text, at, end, shape.delimiter);
    while (cell === 'open') {
      if (end === text.length) return undefined;
      const next = lineAt(text, end, shape.delimiter);
      cell = quotedCell(text, at, end, next.end, shape.delimiter);
      // The line that closes a real cell can hold the row's own time, but then the first line does not.
      if (isWholeRow(next, first, shape) && (cell === 'open' || (shape.hasTime?.(first.cells) ?? true))) return first;
      end = next.end;
    }
    if (cell === 'stray') return first;
    cells.push(cell.value);
    if (cell.next === undefined) return { cells, start, end, hasStrayQuote: false };
    at = cell.next;
  }
}

/** The line at `start` as a row of its own. */
export function lineAt(text: string, start: number, delimiter: string): TableRow {
  const end = text.indexOf('\n', start) + 1 || text.length;
  const line = text.slice(start, text[end - 1] === '\n' ? end - 1 : end);
  if (!line.includes('"')) return { cells: line.split(delimiter), start, end, hasStrayQuote: false };
  const row: TableRow = { cells: [], start, end, hasStrayQuote: false };
  for (let at: number | undefined = 0; at !== undefined; ) {
    const quoted: Cell | string | false = line[at] === '"' && quotedCell(line, at, at + 1, line.length, delimiter);
    if (typeof quoted === 'string') row.hasStrayQuote = true;
    const cell: Cell = typeof quoted === 'object' ? quoted : plainCell(line, at, line.length, delimiter);
    row.cells.push(cell.value);
    at = cell.next;
  }
  return row;
}

/** Some exports leave out a row's empty last cells, so a line as wide as the `first` counts too. */
function isWholeRow({ cells }: TableRow, first: TableRow, { width = 0, hasTime }: RowShape): boolean {
  // Prose has a comma often enough that two cells alone show nothing.
  if (!hasTime) return cells.length === width && width > 2;
  return (cells.length === width || (cells.length > 2 && cells.length === first.cells.length)) && hasTime(cells);
}

/** In TSV, quotes in two cells can look like one quoted cell with a tab in it. The number of columns tells. */
function withBareQuotes(text: string, row: TableRow, { delimiter, width = 0 }: RowShape): TableRow | undefined {
  if (delimiter !== '\t' || row.cells.length >= width) return undefined;
  const cells = text.slice(row.start, row.end).split(delimiter);
  return cells.length === width ? { ...row, cells } : undefined;
}

interface Cell {
  value: string;
  /** Where the next cell begins. Undefined after a row's last. */
  next: number | undefined;
}

function plainCell(text: string, start: number, lineEnd: number, delimiter: string): Cell {
  const length = text.slice(start, lineEnd).indexOf(delimiter);
  if (length >= 0) return { value: text.slice(start, start + length), next: start + length + 1 };
  return { value: text.slice(start, lineEnd).replace(/\n$/, ''), next: undefined };
}

/** The cell whose quote is at `start`, if it closes between `from` and `lineEnd`. */
function quotedCell(
  text: string,
  start: number,
  from: number,
  lineEnd: number,
  delimiter: string,
): Cell | 'open' | 'stray' {
  const line = text.slice(from, lineEnd);
  let quote = line.indexOf('"');
  while (quote >= 0 && line[quote + 1] === '"') quote = line.indexOf('"', quote + 2);
  if (quote < 0) return 'open';
  const after = plainCell(text, from + quote + 1, lineEnd, delimiter);
  if (!isBlank(after.value)) return 'stray';
  return { value: text.slice(start + 1, from + quote).replaceAll('""', '"'), next: after.next };
}
