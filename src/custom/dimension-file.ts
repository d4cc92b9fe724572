import { createHash } from 'node:crypto';
import type { IngestConfig } from '../config/config.js';
import type { Columns, ColumnType, Row } from '../engine/engine.js';
import { type EventOptions, parseNumber } from '../sources/events/event.js';
import { Content } from '../sources/files/content.js';
import { inferDateOrder, inferDecimalMark } from '../sources/readers/locale.js';
import { detectTable } from '../sources/readers/table-layout.js';
import { isBlank, splitRows } from '../sources/readers/table-rows.js';
import { isObject, parseJson } from '../sources/values/json.js';
import { parseTime } from '../sources/values/time.js';
import { decodeUtf8OrLegacy } from '../support/encoding.js';
import { isoMicros } from '../support/time.js';

/** What is wrong with a dimension's file, and where. */
export class DimensionFault extends Error {
  constructor(
    readonly line: number,
    message: string,
  ) {
    super(message);
  }
}

interface Grid {
  header: string[];
  rows: unknown[][];
  options: EventOptions;
}

/** Its content's hash, and its bytes as UTF-8 unless it is Parquet. */
export async function openDimension(file: string): Promise<{ digest: string; bytes?: Buffer }> {
  const content = new Content(file, true);
  try {
    const [hash, parts]: [ReturnType<typeof createHash>, Buffer[]] = [createHash('sha256'), []];
    for await (const chunk of content.chunks()) {
      hash.update(chunk);
      if (!content.isParquet) parts.push(Buffer.from(chunk));
    }
    return { digest: hash.digest('hex').slice(0, 16), bytes: content.isParquet ? undefined : Buffer.concat(parts) };
  } finally {
    content.close();
  }
}

/** CSV or JSON as typed rows. A column has the narrowest type that loses nothing of any of its values. */
export function parseDimension(bytes: Buffer, config: IngestConfig): { columns: Columns; rows: Row[] } {
  const text = decodeUtf8OrLegacy(bytes, config.encoding);
  const { header, rows, options } = /^\s*[[{]/.test(text) ? jsonGrid(text, config) : csvGrid(text, config);
  const names = columnNames(header);
  const cellsAt = (index: number) => rows.map((row) => row[index] ?? null);
  const typed = names.map((name, index) => ({ name, ...typeColumn(cellsAt(index), options) }));
  const named = typed.filter(({ name }) => name !== '');
  if (named.length === 0) throw new DimensionFault(1, 'it names no columns. Add a header, or a record.');
  return {
    columns: Object.fromEntries(named.map(({ name, type }) => [name, type])),
    rows: rows.map((_, index) => Object.fromEntries(named.map(({ name, values }) => [name, values[index]]))),
  };
}

/** `Equipment ID` is `equipment_id`. */
export function columnNames(header: readonly string[]): string[] {
  const names = header.map((name) =>
    name
      .toLowerCase()
      .replace(/[^\p{L}\p{N}]+/gu, '_')
      .replace(/^_|_$/g, ''),
  );
  const twice = names.find((name, index) => name !== '' && names.indexOf(name) < index);
  if (twice) throw new DimensionFault(1, `two columns are named "${twice}". Rename one.`);
  return names;
}

function csvGrid(raw: string, config: IngestConfig): Grid {
  const text = raw.replaceAll('\r\n', '\n');
  const layout = detectTable(text);
  const delimiter = layout?.delimiter ?? /[,;\t|]/.exec(text.trimStart().split('\n', 1)[0] ?? '')?.[0] ?? '\t';
  const lines = splitRows(text, delimiter).filter(({ cells }) => !cells.every(isBlank));
  // A data row of words can be mistaken for the header, so only narrower lines above it, such as a title, are skipped.
  const start = lines.findIndex(
    ({ cells, skipped }) =>
      !layout ||
      skipped + 1 >= layout.headerLine ||
      (cells.length === layout.header.length && !cells.slice(1).some(isBlank)),
  );
  const header = lines[start]?.cells.map((cell) => cell.trim()) ?? [];
  const rows = lines.slice(start + 1).map(({ cells, skipped, hasStrayQuote }) => {
    if (hasStrayQuote && delimiter !== '\t')
      throw new DimensionFault(skipped + 1, 'a quote is not closed. Double any quote inside a quoted cell.');
    if (!cells.slice(header.length).every(isBlank)) {
      const fix = `Quote any cell that holds ${JSON.stringify(delimiter)}.`;
      throw new DimensionFault(skipped + 1, `${cells.length} cells under a header of ${header.length}. ${fix}`);
    }
    return cells.map((cell) => cell.trim() || null);
  });
  const cells = rows.flat().filter((cell) => cell !== null);
  const options = {
    timezone: config.timezone,
    date_order: config.date_order ?? inferDateOrder(cells),
    decimal: config.decimal ?? inferDecimalMark(cells, delimiter),
    isTable: true,
  };
  return { header, rows: rows.filter((row) => !header.every((name, index) => (row[index] ?? '') === name)), options };
}

/** An array of objects, or one object a line. */
function jsonGrid(text: string, { timezone, date_order }: IngestConfig): Grid {
  const whole = parseJson(text);
  if ('fault' in whole && /^\s*\[/.test(text)) throw new DimensionFault(1, `${whole.fault}.`);
  const records =
    'value' in whole
      ? [whole.value].flat()
      : text.split('\n').flatMap((line, index) => {
          const parsed = isBlank(line) ? { value: [] } : parseJson(line);
          if ('fault' in parsed) throw new DimensionFault(index + 1, `${parsed.fault}.`);
          return parsed.value;
        });
  if (!records.every(isObject)) throw new DimensionFault(1, 'it must hold an array of objects, or one object a line.');
  const header = [...new Set(records.flatMap(Object.keys))];
  const rows = records.map((record) => header.map((name) => record[name]));
  return { header, rows, options: { timezone, date_order } };
}

const DATE_START = /^(\d{4}[-/]\d\d?[-/]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4})(?![\d.])/;

function typeColumn(values: unknown[], options: EventOptions): { type: ColumnType; values: unknown[] } {
  const texts = values.map((value) => (value === null || typeof value === 'string' ? value : JSON.stringify(value)));
  const each = <T>(read: (text: string) => T | undefined) => {
    const results = texts.map((text) => (text === null ? null : read(text)));
    return results.includes(undefined) || results.every((result) => result === null)
      ? undefined
      : (results as (T | null)[]);
  };
  // A JSON string stays text even if it looks like a number or a boolean.
  const mayBeTyped = options.isTable || values.some((value) => value !== null && typeof value !== 'string');
  const truths = mayBeTyped && each((text) => (/^(true|false)$/i.test(text) ? /^t/i.test(text) : undefined));
  if (truths) return { type: 'boolean', values: truths };
  // A leading zero or plus, or more digits than a double holds, marks an identifier, which stays text.
  const numbers =
    mayBeTyped && each((text) => (/^(\+|-?0\d|-?\d{16})/.test(text) ? undefined : parseNumber(text, options)));
  if (numbers)
    return { type: numbers.every((number) => Number.isSafeInteger(number ?? 0)) ? 'long' : 'double', values: numbers };

  const isDate = texts.every((text) => !text?.replace(DATE_START, ''));
  const times = each((text) => {
    const micros = DATE_START.test(text) && parseTime(text, isDate ? { ...options, timezone: 'UTC' } : options);
    return typeof micros === 'number' ? isoMicros(micros).slice(0, isDate ? 10 : undefined) : undefined;
  });
  return times ? { type: isDate ? 'date' : 'timestamp', values: times } : { type: 'string', values: texts };
}
