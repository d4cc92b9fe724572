import type { RecordDecoder } from '../events/decoder.js';
import { type JsonObject, parseJson } from '../values/json.js';
import { inferDateOrder, inferDecimalMark } from './locale.js';
import { AmbiguityError, countBreaks, type Ending, type RecordReader } from './reader.js';
import { couldBeScrap, isTime, type TableLayout } from './table-layout.js';
import { isBlank, lineAt, type RowShape, rowAt, type TableRow } from './table-rows.js';

const UNCLOSED_QUOTE = 'a quote is not closed. Double any quote inside a quoted cell';
const SCRAP = 'it stands above the header, and may be part of a row. If it is a title, nothing is missing';
const UNNAMED_COLUMN = 'a column has values but no name, so it is left out. Name it in the header';

/** CSV and TSV. A row becomes a JSON object under the header's names, and that is its `_raw`. */
export class TableReader implements RecordReader {
  readonly acceptsUnterminatedLine = true;
  private readonly shape: RowShape;

  constructor(
    private readonly decoder: RecordDecoder,
    private readonly layout: TableLayout,
  ) {
    const { header, delimiter, timeColumn, sample } = layout;
    const repeated = header.find((name, index) => name !== '' && header.indexOf(name) < index);
    if (repeated)
      throw new AmbiguityError(`line ${layout.headerLine}: two columns are named "${repeated}". Rename one`);
    decoder.options.date_order ??= inferDateOrder(sample);
    decoder.options.decimal ??= inferDecimalMark(sample, delimiter);
    decoder.options.isTable = true;
    const hasTime =
      timeColumn === undefined ? undefined : (cells: readonly string[]) => isTime(cells[timeColumn] ?? '');
    this.shape = { delimiter, width: header.length, hasTime };
  }

  read(bytes: Buffer, firstLine: number, ending: Ending): number {
    const { delimiter, header } = this.layout;
    // As Latin-1, so that a place in the text is the same place in the bytes.
    const text = bytes.toString('latin1', 0, ending === 'end' ? bytes.length : bytes.lastIndexOf(0x0a) + 1);
    for (let [start, line] = [0, firstLine]; start < text.length; ) {
      const closed = rowAt(text, start, this.shape);
      if (!closed && ending !== 'end') return start;
      const row = closed ?? lineAt(text, start, delimiter);
      const isShort = row.cells.length < header.length && !row.cells.every(isBlank);
      if (text[row.end - 1] !== '\n' && (isShort || !closed)) return start;
      const lastLine = line + countBreaks(text, start, row.end - 1);
      this.take(row, bytes.subarray(start, row.end), line, lastLine);
      [start, line] = [row.end, lastLine + 1];
    }
    return text.length;
  }

  isPadding(bytes: Buffer): boolean {
    const text = bytes.toString();
    const { cells, end } = lineAt(text, 0, this.layout.delimiter);
    return end === text.length && cells.every(isBlank);
  }

  /** The cells of a bad row may have shifted, so everything from the first secret column on is masked. */
  maskBroken(text: string): string {
    const { header, delimiter } = this.layout;
    const secret = header.findIndex((name) =>
      JSON.stringify(this.decoder.masker.value({ [name]: 'x' })).includes('[masked'),
    );
    return secret < 0 ? text : [...text.split(delimiter, secret), '[masked]'].join(delimiter);
  }

  private take(row: TableRow, bytes: Buffer, line: number, lastLine: number): void {
    const { cells, hasStrayQuote } = row;
    const { decoder } = this;
    const { header, headerLine, isAboveData, delimiter } = this.layout;
    const decode = (cell: string) =>
      /[\x80-\xff]/.test(cell) ? decoder.decode(Buffer.from(cell, 'latin1'), line) : cell.trim();
    const values = cells.map((cell) => decode(cell).replaceAll('\r\n', '\n'));
    if (values.every(isBlank) && this.isPadding(bytes)) return;
    const text = () => decoder.decode(bytes, line);
    const reject = (reason: string) => decoder.reject(this.maskBroken(text()), line, reason, lastLine);

    const hasExtraCells = !values.slice(header.length).every(isBlank);
    // Files that were joined together repeat their header.
    const isRepeat = !hasExtraCells && header.every((name, index) => values[index] === name);
    const isOnTop = line < headerLine && isAboveData;
    if (isOnTop && couldBeScrap(row, this.layout)) reject(SCRAP);
    else if (line === headerLine || isOnTop || isRepeat) decoder.takeHeader(line, lastLine);
    else if (bytes[0] === 0x7b && 'value' in parseJson(text())) decoder.takeJson(text(), line);
    else if (hasStrayQuote && delimiter !== '\t') reject(UNCLOSED_QUOTE);
    else if (hasExtraCells)
      reject(
        `${cells.length} cells under a header of ${header.length}. Quote any cell that holds ${JSON.stringify(delimiter)}`,
      );
    else if (!values.some((value, index) => value !== '' && header[index])) reject('no named column has a value');
    else this.takeRow(values, line, lastLine);
  }

  private takeRow(values: readonly string[], line: number, lastLine: number): void {
    const { header } = this.layout;
    const record: JsonObject = Object.fromEntries(
      header.flatMap((name, index) => (name && values[index] ? [[name, values[index]]] : [])),
    );
    this.decoder.takeRecord(record, JSON.stringify(record), line, lastLine);
    // A first column with no name is the row number, as pandas and R write it.
    if (header.some((name, index) => index > 0 && !name && values[index])) this.decoder.warn(UNNAMED_COLUMN);
  }
}
