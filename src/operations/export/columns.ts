import type { Dialect } from '../../engine/dialect.js';
import type { ColumnType } from '../../engine/engine.js';

/* Rows travel as RowBinary, because ClickHouse reads a double from text only approximately. */

export interface ColumnCodec {
  /** ClickHouse's type, without `Nullable`. */
  type: string;
  /** DuckDB's SQL for the value as text. JSON would round a long, and has no NaN. */
  text(column: string, sql: Dialect): string;
  encode(text: string): Buffer;
}

const plain = (column: string) => `cast(${column} as varchar)`;

function fixed(bytes: number, write: (buffer: Buffer, text: string) => unknown): ColumnCodec['encode'] {
  return (text) => {
    const buffer = Buffer.allocUnsafe(bytes);
    write(buffer, text);
    return buffer;
  };
}

const int32 = fixed(4, (buffer, text) => buffer.writeInt32LE(Number(text)));
const int64 = fixed(8, (buffer, text) => buffer.writeBigInt64LE(BigInt(text)));

function string(text: string): Buffer {
  const bytes = Buffer.from(text);
  const length: number[] = [];
  let left = bytes.length;
  for (; left >= 0x80; left >>>= 7) length.push((left & 0x7f) | 0x80);
  return Buffer.concat([Buffer.from([...length, left]), bytes]);
}

const STRING: ColumnCodec = { type: 'String', text: plain, encode: string };

const MODERN: Record<ColumnType, ColumnCodec> = {
  string: STRING,
  long: { type: 'Int64', text: plain, encode: int64 },
  integer: { type: 'Int32', text: plain, encode: int32 },
  double: {
    type: 'Float64',
    text: plain,
    encode: fixed(8, (buffer, text) => buffer.writeDoubleLE(Number(text.replace('inf', 'Infinity')))),
  },
  boolean: { type: 'UInt8', text: plain, encode: (text) => Buffer.of(text === 'true' ? 1 : 0) },
  timestamp: { type: "DateTime64(6, 'UTC')", text: (column, sql) => plain(sql.micros(column)), encode: int64 },
  date: { type: 'Date32', text: (column) => plain(`${column} - date '1970-01-01'`), encode: int32 },
};

/** Before version 22 there is no type with microseconds, so times are sent as text that sorts in time order. */
const OLD: Record<ColumnType, ColumnCodec> = {
  ...MODERN,
  timestamp: { ...STRING, text: (column) => `strftime(cast(${column} as timestamp), '%Y-%m-%d %H:%M:%S.%f')` },
  date: STRING,
};

export function codecFor(type: ColumnType, isModern: boolean): ColumnCodec {
  return (isModern ? MODERN : OLD)[type] ?? STRING;
}

const [NULL, PRESENT] = [Buffer.of(1), Buffer.of(0)];

export function encodeRow(codecs: readonly ColumnCodec[], texts: readonly (string | null)[]): Buffer {
  return Buffer.concat(
    codecs.flatMap(({ encode }, index) => {
      const text = texts[index] ?? null;
      return text === null ? [NULL] : [PRESENT, encode(text)];
    }),
  );
}
