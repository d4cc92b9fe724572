import { createRequire } from 'node:module';
import type Papa from 'papaparse';
import { isTimeColumn } from '../formats/series.js';
import { parseTime } from '../values/time.js';
import { countBreaks } from './reader.js';

const DELIMITERS = [',', ';', '\t', '|'];
const SAMPLE_ROWS = 2000;
/** A header may have a title and notes above it. */
const HEADER_WITHIN = 12;

export interface TableRow {
  cells: string[];
  /** The number of lines before this row. */
  skipped: number;
  start: number;
  end: number;
  /** A quoted cell is still open at the end of the text. */
  isOpen: boolean;
  isMalformed: boolean;
}

export interface TableLayout {
  delimiter: string;
  header: string[];
  /** Rows begin after this line. */
  headerLine: number;
  /** The cells of the first rows. */
  sample: string[];
  /** The header names a time column, so the file is read as a table even if a log layout matches too. */
  hasTimeColumn: boolean;
}

export function splitRows(text: string, delimiter: string, preview = 0): TableRow[] {
  const papa: typeof Papa = createRequire(import.meta.url)('papaparse');
  const rows: TableRow[] = [];
  let [start, skipped] = [0, 0];
  papa.parse<string[]>(text, {
    delimiter,
    preview,
    newline: '\n',
    step({ data, errors, meta: { cursor } }) {
      const has = (code: string) => errors.some((error) => error.code === code);
      rows.push({
        cells: data,
        skipped,
        start,
        end: cursor,
        isOpen: has('MissingQuotes'),
        isMalformed: has('InvalidQuotes'),
      });
      skipped += countBreaks(text, start, cursor);
      start = cursor;
    },
  });
  return rows;
}

export const isBlank = (cell: string) => cell.trim() === '';

/** Finds the delimiter and the header in a file's first lines. */
export function detectTable(text: string, delimiters = DELIMITERS): TableLayout | undefined {
  const layouts = delimiters.flatMap((delimiter) =>
    text.includes(delimiter) ? (layoutWith(text, delimiter) ?? []) : [],
  );
  return layouts.sort(
    (a, b) => Number(b.hasTimeColumn) - Number(a.hasTimeColumn) || b.header.length - a.header.length,
  )[0];
}

function layoutWith(text: string, delimiter: string): TableLayout | undefined {
  const rows = splitRows(text, delimiter, SAMPLE_ROWS).filter(({ cells }) => !cells.every(isBlank));
  const names = ({ cells }: TableRow) => cells.map(headerName);
  const isHeader = (row: TableRow) => {
    const filled = names(row).filter((name) => name !== '');
    return filled.length > 1 && filled.every((name) => name.length < 100 && /\p{L}/u.test(name) && !isTime(name));
  };
  const candidates = rows.slice(0, HEADER_WITHIN).filter(isHeader);
  const fitsRows = (row: TableRow) => {
    const below = rows.slice(rows.indexOf(row) + 1, rows.indexOf(row) + 21);
    return below.filter(({ cells }) => cells.length === row.cells.length).length * 2 > below.length;
  };
  const filled = (row: TableRow) => row.cells.filter((cell) => !isBlank(cell)).length;
  const named = candidates.filter((row) => names(row).some(isTimeColumn)).sort((a, b) => filled(b) - filled(a))[0];
  const header = named ?? candidates.filter(fitsRows).sort((a, b) => filled(b) - filled(a))[0];
  const sample = rows.slice(header ? rows.indexOf(header) + 1 : 0).flatMap(({ cells }) => cells);
  if (header)
    return {
      delimiter,
      header: names(header),
      headerLine: header.skipped + 1,
      sample,
      hasTimeColumn: named !== undefined,
    };

  const isReading = ({ cells: [time = '', value = '', ...more] }: TableRow) =>
    more.length === 0 && isTime(time) && /^\s*-?[\d.,]+\s*$/.test(value);
  const isBareSeries = rows.length > 0 && rows.slice(0, 5).every(isReading);
  return isBareSeries
    ? { delimiter, header: ['timestamp', 'value'], headerLine: 0, sample, hasTimeColumn: true }
    : undefined;
}

/** A header cell without the comment mark or quotes that an export may put around it. */
function headerName(cell: string): string {
  const name = cell.trim().replace(/^#\s*/, '');
  return name.replace(/^"(.*)"$/, '$1');
}

function isTime(text: string): boolean {
  return (['dmy', 'mdy'] as const).some(
    (date_order) => typeof parseTime(text, { timezone: 'UTC', date_order }) === 'number',
  );
}
