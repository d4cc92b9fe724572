import { gzipSync } from 'node:zlib';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { expect, test } from 'vitest';
import { defaultConfig } from '../../src/config/config.js';
import { parseDimension } from '../../src/custom/dimension-file.js';
import { project } from './project.js';

const parse = (text) => parseDimension(Buffer.from(text), defaultConfig().ingest);

test('a spreadsheet export is read as it was meant', async () => {
  const sheet = 'Plant list\r\n\r\nSite ID;Größe;Opened;Active\r\n007;1.234,5;31/01/2026;TRUE\r\n008;;01/02/2026;false';
  const columnData = [{ name: 'Site ID', data: ['007'], type: 'STRING' }];
  const lake = project(
    { dimensions: { wide: 'wide.csv', packed: 'packed.csv.gz', columnar: 'c.parquet' } },
    {
      'wide.csv': Buffer.from(`\ufeff${sheet}`, 'utf16le'),
      'packed.csv.gz': gzipSync(Buffer.from(sheet, 'latin1')),
      'c.parquet': Buffer.from(parquetWriteBuffer({ columnData })),
    },
  );
  await lake.build();
  const rows = [
    { site_id: '007', größe: 1234.5, opened: '2026-01-31', active: true },
    { site_id: '008', größe: null, opened: '2026-02-01', active: false },
  ];
  expect(await lake.table('wide')).toEqual(rows);
  expect(await lake.table('packed')).toEqual(rows);
  expect(await lake.table('columnar')).toEqual([{ site_id: '007' }]);
});

test.each([
  ['id,kind\na,time\nb,date\n', { id: 'string', kind: 'string' }, 2],
  ['id,owner\n', { id: 'string', owner: 'string' }, 0],
  ['id,at,since\n12345678901234567890,06:00,2026-03-02 10:00\n', { id: 'string', at: 'string', since: 'timestamp' }, 1],
  ['{"id": "1", "n": 1}\n\n{"id": "2", "n": 2.50, "more": [1]}', { id: 'string', n: 'double', more: 'string' }, 2],
])('the columns of %j', (text, columns, count) => {
  expect(parse(text).columns).toEqual(columns);
  expect(parse(text).rows).toHaveLength(count);
});

test.each([
  ['id,owner\na,b\nc,d\ne,f,g\n', 4, '3 cells'],
  ['{"id": 1}\n{"id": }\n', 2, 'broken JSON'],
  ['', 1, 'no columns'],
])('%j is refused', (text, line, words) => {
  expect(() => parse(text)).toThrow(expect.objectContaining({ line, message: expect.stringContaining(words) }));
});
