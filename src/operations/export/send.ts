import type { AddFile } from '../../delta/types.js';
import type { Engine } from '../../engine/engine.js';
import type { StoredTable } from '../../lake/stored-table.js';
import { DAY } from '../../support/duration.js';
import type { Range } from '../../support/ranges.js';
import { encodeRow } from './columns.js';
import type { Copy } from './copy.js';

const BATCH_ROWS = 100_000;
/** ClickHouse refuses an insert into more than 100 partitions. */
const MAX_DAYS_PER_INSERT = 100;

export function timesOfDay(day: number): Range {
  const start = Date.UTC(Math.floor(day / 10_000), (Math.floor(day / 100) % 100) - 1, day % 100);
  return [start, start + DAY];
}

/** Fills the staging table with the rows in these whole days, or with all. Resolves to the rows of each day. */
export async function send(
  engine: Engine,
  table: StoredTable,
  files: readonly AddFile[],
  ranges: readonly Range[] | undefined,
  copy: Copy,
): Promise<Map<number, number>> {
  const sql = engine.dialect;
  const { columns, time } = table.definition;
  const rows = ranges ? table.scanDuring(engine, files, ranges) : table.scan(engine, files);
  const day = time ? `coalesce(cast(strftime(cast(${sql.name(time)} as timestamp), '%Y%m%d') as integer), 0)` : '0';
  const counts = await engine.rows<{ day: number; total: number }>(
    `select ${day} as day, count(*) as total from (${rows}) group by 1 order by 1`,
  );
  const texts = Object.keys(columns).map((name, index) => copy.codecs[index]?.text(sql.name(name), sql));
  for (const days of batchesOfDays(counts)) {
    const query = `select [${texts.join(', ')}] as texts from (${rows}) where ${day} between ${days[0]} and ${days.at(-1)}`;
    await insertAll(copy, engine.stream(query));
  }
  return new Map(counts.map(({ day, total }) => [day, total]));
}

/** Splits days into queries of about `BATCH_ROWS` rows, or of one day, because the engine buffers a whole result. */
function* batchesOfDays(counts: readonly { day: number; total: number }[]): Generator<number[]> {
  let [days, rows]: [number[], number] = [[], 0];
  for (const { day, total } of counts) {
    if (days.length > 0 && (days.length === MAX_DAYS_PER_INSERT || rows + total > BATCH_ROWS)) {
      yield days;
      [days, rows] = [[], 0];
    }
    days.push(day);
    rows += total;
  }
  if (days.length > 0) yield days;
}

async function insertAll(copy: Copy, pages: AsyncIterable<Iterable<{ texts: (string | null)[] }>>): Promise<void> {
  let [batch, rows]: [Buffer[], number] = [[], 0];
  for await (const page of pages) {
    let encoded: Buffer[] = [];
    for (const { texts } of page) {
      encoded.push(encodeRow(copy.codecs, texts));
      if (++rows % BATCH_ROWS > 0) continue;
      await copy.server.insert(copy.staging, [...batch, Buffer.concat(encoded)]);
      [batch, encoded] = [[], []];
    }
    if (encoded.length > 0) batch.push(Buffer.concat(encoded));
  }
  if (batch.length > 0) await copy.server.insert(copy.staging, batch);
}
