import { describe, expect, test } from 'vitest';
import { defaultConfig } from '../../src/config/config.js';
import { RecordDecoder } from '../../src/sources/events/decoder.js';
import { readAudited } from '../../src/sources/files/audit.js';
import { Cursor } from '../../src/sources/files/cursor.js';
import { MAX_RECORD_BYTES } from '../../src/sources/readers/reader.js';
import { runCli } from '../support/cli.js';
import { at, jsonl, log, testLake } from '../support/lake.js';
import { scratchFolder } from '../support/scratch.js';
import { readPieces } from './read-file.js';

const HEADER = 'event_type,timestamp,application_id,message\n';
const rows = (...messages) => messages.map((message) => `log,${at('10:00')},api,${message}\n`).join('');
const logs = (...messages) => messages.map((message) => log('10:00', { message }));
const tabs = (text) => text.replaceAll(',', '\t');

async function read(content, options) {
  const found = await readPieces(scratchFolder(), [content].flat(), options);
  return {
    ...found,
    messages: found.events.map(({ message }) => message),
    rejected: found.rejects.map(({ line }) => line),
  };
}

describe('the audit', () => {
  const [first, second] = logs('a', 'b').map((record) => JSON.stringify(record));
  const bytes = Buffer.from(`${first}\n \n${second}\n`);
  function audit(reader) {
    const decoder = new RecordDecoder(defaultConfig().ingest, scratchFolder());
    decoder.begin('file', 0);
    readAudited(bytes, new Cursor(), decoder, {}, () => reader(decoder));
    return decoder;
  }

  test('rejects a line that a reader passed over', () => {
    const decoder = audit((decoder) => {
      decoder.takeJson(first, 1);
      return bytes.length;
    });
    expect(decoder.tally.counts).toMatchObject({ read: 3, events: 1, blank: 1, rejects: 1 });
    expect(decoder.diagnostics.rejects).toMatchObject([{ line: 3 }]);
  });

  test('stops if a line is stored but not passed, since it would be stored twice', () => {
    const reader = (decoder) => {
      decoder.takeJson(first, 1);
      decoder.takeJson(second, 3);
      return first.length + 1;
    };
    expect(() => audit(reader)).toThrow('file:3: the line was taken, but would be read again');
  });
});

describe('a stray quote in CSV', () => {
  test.each([
    ['is never closed', ['a', '"b', 'c', 'd'], ['a', 'c', 'd']],
    ['pairs with a later one', ['a', '"b', 'c', '5 inch"', 'e'], ['a', 'c', '5 inch"', 'e']],
    ['pairs with one on the next line', ['a', '"b', '5 inch"'], ['a', '5 inch"']],
    ['comes before quoted cells', ['a', '"b', '"c,d"', '"e\nf"'], ['a', 'c,d', 'e\nf']],
    ['is on the last line', ['a', '"b'], ['a']],
  ])('costs its line only if it %s', async (_, cells, messages) => {
    expect(await read(HEADER + rows(...cells))).toMatchObject({ messages, rejected: [3] });
  });

  test('costs its line only among rows that are shorter than the header', async () => {
    const found = await read(HEADER.replace('\n', ',host_id\n') + rows('"a', 'b', '5 inch"'));
    expect(found).toMatchObject({ messages: ['b', '5 inch"'], rejected: [2] });
  });

  test('costs its line only in a file past the limit for a record', async () => {
    const { events, rejected } = await read(HEADER + rows('"a') + rows('x'.repeat(10_000)).repeat(2000));
    expect([events.length, rejected]).toEqual([2000, [2]]);
  });

  test('does not stall a growing file, in which a real cell may still be closed', async () => {
    const pieces = [HEADER + rows('a'), rows('"b'), rows('c', '"d'), 'e"\n'];
    expect(await read(pieces, { staysOpen: true })).toMatchObject({ messages: ['a', 'c', 'd\ne'], rejected: [3] });
  });

  test('is not seen in a real cell of several lines, in any column', async () => {
    const message = `a, b, c, d\n${at('10:00')} failed, twice\n\nend`;
    const row = `"${message}",${at('10:00')},api,log\n`;
    const found = await read(`message,timestamp,application_id,event_type\n${row}${row}`);
    expect(found).toMatchObject({ messages: [message, message], lines: { read: 9, events: 8, headers: 1 } });
  });
});

test('a quote in a TSV cell is text, unless it quotes the whole cell as a spreadsheet does', async () => {
  const found = await read(tabs(HEADER + rows('"GET /p" 200', '"open', 'shut"', '"a ""b"",c\nd"', '"last')));
  expect(found).toMatchObject({ messages: ['"GET /p" 200', '"open', 'shut"', 'a "b"\tc\nd', '"last'], rejected: [] });
});

describe('a broken JSON record costs itself only', () => {
  const records = ['a', 'b', 'c', 'd'].map((message) => log('10:00', { tags: [message], message }));
  const layouts = {
    'on one line': JSON.stringify(records),
    'one a line': `[\n${records.map((record) => JSON.stringify(record)).join(',\n')}\n]`,
    indented: JSON.stringify(records, null, 2),
    'with braces side by side': JSON.stringify(records, null, 2).replace(/,\n {2}\{/g, ', {'),
    'not in an array': records.map((record) => JSON.stringify(record, null, 2)).join('\n'),
  };
  const faults = [
    [/("message": ?"b)"/, '$1'],
    [/("message": ?"b")\s*\}/, '$1'],
    [/("b"\s*)\]/, '$1'],
    [/("b"\s*)\][^}]*\}/, '$1'],
    [/("message": ?)"b"/, '$1{"b":[1'],
  ];
  test.each(Object.entries(layouts))('%s', async (_, text) => {
    for (const [pattern, replacement] of faults) {
      const { messages, rejects } = await read(text.replace(pattern, replacement));
      expect([messages, rejects.length], String(pattern)).toEqual([['a', 'c', 'd'], 1]);
    }
  });

  test('when it is past the limit, in an array on one line', async () => {
    const found = await read(JSON.stringify(logs('a', 'x'.repeat(MAX_RECORD_BYTES + 200_000), 'c')));
    expect(found).toMatchObject({
      messages: ['a', 'c'],
      rejects: [{ reason: expect.stringMatching(/Only its first/) }],
    });
  });

  test('when it is an indented wrapper past the limit', async () => {
    const events = logs(...Array(18).fill('x'.repeat(1 << 20)));
    const found = await read(JSON.stringify({ events }, null, 1));
    expect(found.events).toHaveLength(18);
    expect(found.rejects[0]).toMatchObject({ line: 1, reason: expect.stringMatching(/does not end within/) });
  });
});

describe('lines above a header', () => {
  test('are counted if they are a title, and read if they are rows', async () => {
    const titled = await read(`Export,,,\nCreated,2026-03-02,,\n,,,\n${HEADER}${rows('a')}`);
    expect(titled).toMatchObject({ messages: ['a'], rejected: [], lines: { read: 5, headers: 3, blank: 1 } });
    const joined = await read(`pi,cut\n${rows('a', 'b,c')}${HEADER}${rows('d')}`);
    expect(joined).toMatchObject({ messages: ['a', 'd'], rejected: [1, 3], lines: { read: 5, headers: 1 } });
  });

  test('do not vanish when a row of words follows a damaged header', async () => {
    const found = await read(`event_type,7,application_id,message\n${rows('a', 'b')}log,n/a,api,c\n${rows('d', 'e')}`);
    expect(found.rejected).toEqual([1, 2, 3, 4, 5, 6]);
  });

  test.each([
    ['with times', '[03.02 10:00:00] a.exe - '],
    ['without', ''],
  ])('a text log with commas, %s, is not a table', async (_, prefix) => {
    const lines = ['open', 'open', 'close, 4 sent, 9 kept', 'close, 5 sent, 8 kept', 'close, 6 sent, 7 kept'];
    const { events, rejects } = await read(lines.map((line) => `${prefix}${line}\n`).join(''));
    expect([...events, ...rejects].map(({ _raw }) => _raw)).toEqual(lines.map((line) => prefix + line));
  });
});

test('the summary says where the lines went, and the tables agree', async () => {
  const lake = testLake();
  lake.land(`Export\n${HEADER}${rows('a', '"b', '"c\nd"')}\n`, 'rows.csv');
  lake.land(`${jsonl(logs('e'))}some text\n[]\n`, 'lines.jsonl');
  const dry = await runCli(['ingest', '--dry-run', '--lake', lake.folder]);
  expect(dry.stdout).toContain(
    '10 lines: 4 in events, 2 in rejects, 1 in records with no event, 2 header or title, 1 blank.',
  );
  const { stdout } = await runCli(['ingest', '--json', '--lake', lake.folder]);
  expect(JSON.parse(stdout).ingest.lines).toEqual({ read: 10, events: 4, rejects: 2, empty: 1, headers: 2, blank: 1 });
  expect(await lake.column('select message from bronze_events order by 1')).toEqual(['a', 'c\nd', 'e']);
  expect(await lake.column('select _raw from bronze_rejects order by 1')).toEqual([rows('"b').trim(), 'some text']);
  lake.append('rows.csv', rows('f'));
  expect((await lake.ingest()).lines).toMatchObject({ read: 1, events: 1 });
});

test('a scrap of a row above the header is a reject, and a title beside it is not', async () => {
  const above = ['Q3 report of 2026-03-02T10:00:00Z', 'ended"', '00:00Z,api,slow', 'on web01', 'api,full'];
  expect(await read(`${above.join('\n')}\n${HEADER}${rows('full', 'b')}`)).toMatchObject({
    messages: ['full', 'b'],
    rejected: [2, 3, 4, 5],
  });
});

test('a file with a bare CR is read on, not again, when its first LF or its second line comes', async () => {
  const [a, b, c] = logs('a', 'b', 'c').map((record) => JSON.stringify(record));
  for (const pieces of [
    [`${a}\r${b}\r`, `${c}\n`],
    [`${a}\r${b}`, '\n', `${c}\r\n`],
    [`${a}\r`, `${b}\r`, `${c}\r`],
    [`${a}\r`, `\n${b}\r\n`, `${c}\r\n`],
  ])
    expect(await read(pieces)).toMatchObject({ messages: ['a', 'b', 'c'], rejected: [], lines: { events: 3 } });
});
