import type { RecordDecoder } from '../events/decoder.js';
import type { JsonObject } from '../values/json.js';
import { inferDateOrder, inferDecimalMark } from './locale.js';
import { AmbiguityError, countBreaks, type Ending, type RecordReader } from './reader.js';
import { isBlank, splitRows, type TableLayout, type TableRow } from './table-layout.js';

const UNCLOSED_QUOTE = 'a quote is not closed. Double any quote inside a quoted cell';

/** CSV and TSV. A row becomes a JSON object under the header's names, and that is its `_raw`. */
export class TableReader implements RecordReader {
  readonly acceptsUnterminatedLine = true;

  constructor(
    private readonly decoder: RecordDecoder,
    private readonly layout: TableLayout,
  ) {
    const repeated = layout.header.find((name, index) => name !== '' && layout.header.indexOf(name) < index);
    if (repeated)
      throw new AmbiguityError(`line ${layout.headerLine}: two columns are named "${repeated}". Rename one`);
    decoder.options.date_order ??= inferDateOrder(layout.sample);
    decoder.options.decimal ??= inferDecimalMark(layout.sample, layout.delimiter);
    decoder.options.isTable = true;
  }

  read(bytes: Buffer, firstLine: number, ending: Ending): number {
    // As Latin-1, so that a place in the text is the same place in the bytes.
    const text = bytes.toString('latin1', 0, ending === 'end' ? bytes.length : bytes.lastIndexOf(0x0a) + 1);
    for (const row of splitRows(text, this.layout.delimiter)) {
      const line = firstLine + row.skipped;
      const isLast = !text.endsWith('\n') && row.end === text.length;
      const isShort = row.cells.length < this.layout.header.length && !row.cells.every(isBlank);
      if (row.isOpen && ending !== 'end') return row.start;
      if (row.isOpen || row.isMalformed) {
        // A stray quote would swallow the rows after it, so only its own line is given up.
        const next = text.indexOf('\n', row.start) + 1;
        if (next === 0) return row.start;
        if (line > this.layout.headerLine) this.reject(bytes.subarray(row.start, next), line, UNCLOSED_QUOTE);
        else this.decoder.takeHeader(line);
        return next + this.read(bytes.subarray(next), line + 1, ending);
      }
      if (isLast && isShort) return row.start;
      if (line > this.layout.headerLine) this.readRow(row, bytes, line);
      else if (row.end > row.start) this.decoder.takeHeader(line, line + countBreaks(text, row.start, row.end - 1));
    }
    return text.length;
  }

  isPadding(bytes: Buffer): boolean {
    return bytes
      .toString()
      .split(this.layout.delimiter)
      .every((cell) => /^\s*("\s*"\s*)?$/.test(cell));
  }

  private readRow({ cells, start, end }: TableRow, bytes: Buffer, line: number): void {
    const { header, delimiter } = this.layout;
    const decode = (cell: string) =>
      /[\x80-\xff]/.test(cell) ? this.decoder.decode(Buffer.from(cell, 'latin1'), line) : cell.trim();
    const values = cells.map((cell) => decode(cell).replaceAll('\r\n', '\n'));
    // Files that were joined together repeat their header.
    if (values.every(isBlank)) return;
    const lastLine = line + countBreaks(bytes.toString('latin1', start, end), 0, end - start - 1);
    if (header.every((name, index) => values[index] === name)) {
      this.decoder.takeHeader(line, lastLine);
      return;
    }
    if (!values.slice(header.length).every(isBlank)) {
      const reason = `${cells.length} cells under a header of ${header.length}. Quote any cell that holds ${JSON.stringify(delimiter)}`;
      this.reject(bytes.subarray(start, end), line, reason);
      return;
    }
    const record: JsonObject = Object.fromEntries(
      header.flatMap((name, index) => (name && values[index] ? [[name, values[index]]] : [])),
    );
    this.decoder.takeRecord(record, JSON.stringify(record), line, lastLine);
  }

  private reject(bytes: Buffer, line: number, reason: string): void {
    const { header, delimiter } = this.layout;
    // The cells may have shifted, so everything from the first secret column on is masked.
    const secret = header.findIndex((name) =>
      JSON.stringify(this.decoder.masker.value({ [name]: 'x' })).includes('[masked'),
    );
    const text = this.decoder.decode(bytes, line);
    const masked = secret < 0 ? text : [...text.split(delimiter, secret), '[masked]'].join(delimiter);
    this.decoder.reject(masked, line, reason);
  }
}
