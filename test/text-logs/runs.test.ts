import { expect, test } from 'vitest';
import { testLake } from '../support/lake.js';

test('a panic that comes in a later run takes the time of the entry before it', async () => {
  const lake = testLake();
  lake.land('2026-03-02 10:00:00 INFO a\n2026-03-02 10:07:00 INFO b\n', 'text.log');
  lake.land('{"time":"2026-03-02T10:08:00Z","level":"info","msg":"c"}\n', 'json.log');
  await lake.ingest();
  for (const file of ['text.log', 'json.log']) lake.append(file, 'panic: nil map\n\ngoroutine 1 [running]:\n');
  expect(await lake.ingest()).toMatchObject({ events: 2, rejected: 0 });
  expect(
    await lake.rows("select minute(timestamp) as minute from bronze_events where log_level = 'FATAL' order by 1"),
  ).toEqual([{ minute: 7 }, { minute: 8 }]);
});

test('a retry reads a rejected entry with its trace, and leaves stray lines as they were', async () => {
  const lake = testLake();
  const trace = 'java.io.IOException: closed\n\tat a.B.c(B.java:1)';
  lake.land(`stray\n2026-03-02 10:00:00 INFO a\n2026-03-02 10:01:00 (E) b\n${trace}\n`, 'shop.log');
  const { first_rejects } = await lake.ingest();
  expect(first_rejects).toMatchObject([{ line: 1 }, { line: 3 }]);

  const pattern = '^(?<time>\\S+ \\S+) \\((?<level>\\w)\\) (?<msg>.*)';
  expect(await lake.ingest({ retryRejects: true }, { ingest: { pattern } })).toMatchObject({ events: 1 });
  expect(await lake.rows("select message, error_code from bronze_events where log_level = 'ERROR'")).toEqual([
    { message: `b\n${trace}`, error_code: 'IOException' },
  ]);
  expect(await lake.rows('select _raw, reason from bronze_rejects')).toEqual([
    { _raw: 'stray', reason: first_rejects[0].reason },
  ]);
});
