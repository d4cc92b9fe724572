import { copyFileSync, readFileSync, renameSync, rmSync, utimesSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { jsonl, log, testLake } from '../support/lake.js';
import { RUNS } from '../support/properties.js';

const lines = (...messages) => messages.map((message) => log('10:00', { message: String(message) }));
const stored = (lake) => lake.column('select message from bronze_events order by message');

async function lakeThatRead(content) {
  const lake = testLake();
  lake.land(content, 'app.log');
  await lake.ingest();
  return lake;
}

test('equal lines are separate events, and a file that grew gives only its new ones', async () => {
  const lake = await lakeThatRead(lines('a', 'a'));
  lake.append('app.log', [...lines('a', 'b'), 'broken']);
  expect(await lake.ingest()).toMatchObject({ events: 2, first_rejects: [{ line: 5 }] });
  expect(await stored(lake)).toEqual(['a', 'a', 'a', 'b']);
});

test('a renamed, copied or gzipped file is not read again, and the run says so once', async () => {
  const lake = await lakeThatRead(lines('a', 'b'));
  const versions = await lake.versions();
  lake.land(gzipSync(readFileSync(lake.path('app.log'))), 'old.gz');
  copyFileSync(lake.path('app.log'), lake.path('copy'));
  renameSync(lake.path('app.log'), lake.path('renamed'));
  expect((await lake.ingest()).copies.map(({ file }) => file)).toEqual(['copy', 'old.gz', 'renamed'].map(lake.path));
  expect(await lake.ingest()).toMatchObject({ events: 0, copies: [] });
  expect(await lake.versions()).toEqual(versions);
});

test('an earlier or unfinished copy is not read again', async () => {
  const lake = await lakeThatRead(lines('a', 'b', 'c'));
  lake.land(lines('a'), 'earlier');
  lake.land(jsonl(lines('a', 'b', 'c')).slice(0, -20), 'unfinished');
  expect(await lake.ingest()).toMatchObject({ events: 0, rejected: 0 });
  lake.land(lines('a', 'b', 'c', 'd'), 'unfinished');
  await lake.ingest();
  expect(await stored(lake)).toEqual(['a', 'b', 'c', 'd']);
});

test('files that merely begin alike are different files, also after a rotation', async () => {
  const start = Array(60).fill('same');
  const lake = await lakeThatRead(lines(...start, 'a'));
  lake.land(lines(...start, 'b'), 'other');
  renameSync(lake.path('app.log'), lake.path('app.log.1'));
  lake.land(lines(...start, 'c'), 'app.log');
  expect(await lake.ingest()).toMatchObject({ events: 122 });
});

test('a file that was corrected in place gives only what is new in it', async () => {
  const lake = await lakeThatRead([...lines('a', 'a'), 'typo', 'still broken', ...lines('c')]);
  lake.land([...lines('a', 'a', 'b'), 'still broken', ...lines('c', 'a')], 'app.log');
  expect(await lake.ingest()).toMatchObject({ events: 2, rejected: 0, repeated: 4 });
  expect(await stored(lake)).toEqual(['a', 'a', 'a', 'b', 'c']);
});

test('a partial line is read once it is complete', async () => {
  const text = jsonl(lines('a', 'b'));
  const lake = await lakeThatRead(text.slice(0, -10));
  expect(await lake.ingest()).toMatchObject({ events: 0, rejected: 0, unfinished: [{ line: 2 }] });
  lake.append('app.log', text.slice(-10));
  expect(await lake.ingest()).toMatchObject({ events: 1, rejected: 0, unfinished: [] });
});

test('a partial line that timed out is rejected once, and still read if it is finished', async () => {
  const text = jsonl(lines('a', 'b'));
  const lake = await lakeThatRead(text.slice(0, -10));
  utimesSync(lake.path('app.log'), 0, 0);
  expect(await lake.ingest()).toMatchObject({ rejected: 1, unfinished: [] });
  lake.land(gzipSync(text.slice(0, -10)), 'app.log.gz');
  expect(await lake.ingest()).toMatchObject({ events: 0, rejected: 0 });
  lake.append('app.log', text.slice(-10));
  await lake.ingest();
  expect(await stored(lake)).toEqual(['a', 'b']);
});

test('a cut-off gzip file gives what it has, and the rest when it is whole', async () => {
  const whole = gzipSync(jsonl(lines(...Array(5000).keys())));
  const lake = testLake();
  lake.land(whole.subarray(0, whole.length >> 1), 'app.gz');
  lake.land(Buffer.from('\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\0\x01', 'latin1'), 'picture.png');
  const first = await lake.ingest();
  expect(first.unreadable.map(({ problem }) => problem)).toEqual([
    expect.stringMatching(/ends early/),
    expect.stringMatching(/not text/),
  ]);
  expect(first.events).toBeGreaterThan(0);
  lake.land(whole, 'app.gz');
  expect(await lake.ingest()).toMatchObject({ events: 5000 - first.events, rejected: 0 });
});

test('a large file is committed in batches, and resumes near its end', async () => {
  const padded = (from, count) =>
    Array.from({ length: count }, (_, index) =>
      log('10:00', { message: `${from + index}`, padding: 'x'.repeat(1000) }),
    );
  const lake = testLake();
  lake.land(padded(0, 9000), 'app.log');
  await lake.ingest({ batchBytes: 3 << 20 });
  expect((await lake.versions()).bronze_events).toBeGreaterThan(1);
  lake.append('app.log', padded(9000, 10));
  // The copy is read first, so the original has to follow it past its own mark.
  copyFileSync(lake.path('app.log'), lake.path('a-copy'));
  lake.append('app.log', [...padded(9010, 10), 'broken']);
  expect(await lake.ingest()).toMatchObject({ events: 20, first_rejects: [{ line: 9021 }] });
});

test('whatever happens to a log between runs, each record is stored once', async () => {
  const step = fc.constantFrom('write', 'write', 'half', 'rotate', 'copytruncate', 'gzip', 'copy', 'run', 'run');
  await fc.assert(
    fc.asyncProperty(fc.array(step, { minLength: 15, maxLength: 30 }), async (steps) => {
      const lake = testLake();
      let [written, rest] = [0, ''];
      const rotated = [];
      lake.land('', 'app.log');
      for (const [index, name] of [...steps, 'write', 'run'].entries()) {
        if (name === 'run') await lake.ingest();
        else if (name === 'copy')
          copyFileSync(lake.path('app.log'), lake.path(`${index % 2 ? 'a' : 'z'}-copy-${index}`));
        else if (name === 'gzip') {
          for (const old of rotated.splice(0)) {
            lake.land(gzipSync(readFileSync(lake.path(old))), `${old}.gz`);
            rmSync(lake.path(old));
          }
        } else {
          const text = rest + (name === 'write' || name === 'half' ? jsonl(lines(written++, written++)) : '');
          rest = name === 'half' ? text.slice(-30) : '';
          lake.append('app.log', text.slice(0, text.length - rest.length));
          if (name === 'write' || name === 'half') continue;
          rotated.push(`app.log.${index}`);
          (name === 'rotate' ? renameSync : copyFileSync)(lake.path('app.log'), lake.path(rotated.at(-1)));
          lake.land('', 'app.log');
        }
      }
      expect((await stored(lake)).map(Number).sort((a, b) => a - b)).toEqual([...Array(written).keys()]);
      expect(await lake.rows('from bronze_rejects')).toEqual([]);
    }),
    { numRuns: 8 * RUNS },
  );
});

test('an alert that is repeated byte for byte fires again, also after its file was rotated out of the input', async () => {
  const body = (alertname) => ({
    version: '4',
    alerts: [{ status: 'firing', labels: { alertname }, startsAt: '2026-03-02T10:00:00Z' }],
  });
  const lake = await lakeThatRead([body('a'), body('b')]);
  lake.land([body('b')], 'app.log');
  expect(await lake.ingest()).toMatchObject({ events: 1, repeated: 0 });
});
