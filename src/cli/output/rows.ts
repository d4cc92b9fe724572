import type { ResultPage } from '../../engine/duckdb/engine.js';
import { grouped, plural, printable, shorten } from '../../support/text.js';
import { toJson } from './json.js';
import { align, oneLine } from './layout.js';

const TABLE_ROWS = 1000;
const CELL_WIDTH = 80;

type Pages = AsyncIterable<ResultPage>;

/** The text formats of `query`. Each turns pages of rows into pieces of output. */
export const TEXT_FORMATS = {
  async *table(pages: Pages) {
    let [names, total]: [string[], number] = [[], 0];
    const shown: unknown[][] = [];
    for await (const { columns, rows } of pages) {
      names = columns;
      total += rows.length;
      shown.push(...rows.slice(0, TABLE_ROWS - shown.length));
    }
    // A result of one value, such as a context text, is shown in full.
    const isSingle = total === 1 && names.length === 1;
    const cell = (value: unknown) =>
      isSingle ? printable(asText(value)) : shorten(oneLine(asText(value)), CELL_WIDTH);
    const isNumeric = names.map((_, index) => shown.some((row) => isNumber(row[index])));
    const header = names.map(oneLine);
    const lines = align(
      [header, header.map((name) => '-'.repeat(name.length)), ...shown.map((row) => row.map(cell))],
      isNumeric,
    );
    const rest = total > shown.length ? `, of which ${grouped(shown.length)} are shown; --format csv gives all` : '';
    yield `${lines.join('\n')}\n(${plural(total, 'row')}${rest})\n`;
  },

  async *json(pages: Pages) {
    let separator = '[\n';
    for await (const page of pages) {
      if (page.rows.length === 0) continue;
      yield separator + objects(page).join(',\n');
      separator = ',\n';
    }
    yield separator === '[\n' ? '[]\n' : '\n]\n';
  },

  async *jsonl(pages: Pages) {
    for await (const page of pages) if (page.rows.length > 0) yield `${objects(page).join('\n')}\n`;
  },

  async *csv(pages: Pages, isTerminal: boolean) {
    let header: unknown[][] | undefined;
    for await (const { columns, rows } of pages) {
      header = header ? [] : [columns];
      const text = [...header, ...rows].map((row) => `${row.map(csvField).join(',')}\n`).join('');
      yield isTerminal ? printable(text) : text;
    }
  },
} satisfies Record<string, (pages: Pages, isTerminal: boolean) => AsyncIterable<string>>;

function objects({ columns, rows }: ResultPage): string[] {
  return rows.map((row) => toJson(Object.fromEntries(columns.map((name, index) => [name, row[index]]))));
}

const isNumber = (value: unknown) => typeof value === 'number' || typeof value === 'bigint';

function asText(value: unknown): string {
  return value === null ? 'NULL' : typeof value === 'object' ? toJson(value) : String(value);
}

/** Null is an empty field, and empty text a quoted one. Text that a spreadsheet would run gets a leading apostrophe. */
function csvField(value: unknown): string {
  if (value === null) return '';
  const isFormula = typeof value === 'string' && /^\s*[=+\-@]|^[\t\r]/.test(value) && !/^[+-]?[\d.]+$/.test(value);
  const text = `${isFormula ? "'" : ''}${asText(value)}`;
  return /[",;\t\r\n]|^$/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}
