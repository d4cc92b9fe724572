import { join } from 'node:path';
import { expect, test } from 'vitest';
import { runCli } from '../support/cli.js';
import { at, firing, jsonl, log, metric, testLake } from '../support/lake.js';

const RECORDS = [
  firing('10:00', { message: 'disk "full", 5 €;\nsecond {line}', current_value: 1234.5, labels: { team: 'a' } }),
  metric('10:01', { metric_value: 0.25 }),
];

/** Reads each content as a file of its own, and gives the rows of each. */
async function rowsOfEach(contents, settings = {}) {
  const lake = testLake({ ingest: settings });
  const files = contents.map((content) => lake.land(content));
  const summary = await lake.ingest();
  const rows = await lake.rows("select columns('^[^_]|_source_file') from bronze_events order by timestamp");
  const each = files.map((file) =>
    rows.filter((row) => row._source_file === file).map(({ _source_file, ...row }) => row),
  );
  return { lake, summary, each };
}

/** A zstd frame of one stored block. */
function zstd(text) {
  const [bytes, header] = [Buffer.from(text), Buffer.from('28b52ffd0058000000', 'hex')];
  header.writeUIntLE((bytes.length << 3) | 1, 6, 3);
  return Buffer.concat([header, bytes]);
}

test('arrays, pretty JSON, wrappers, tables and zstd give the rows of JSON lines', async () => {
  const header =
    'event_type,timestamp,application_id,host_id,alert_type,message,current_value,labels.team,metric_name,metric_value';
  const quoted = '"disk ""full"", 5 €;\nsecond {line}"';
  const csv = (separator, big, small, time) =>
    [
      header.split(','),
      ['alert', time('10:00'), 'api', 'h1', 'cpu_high', quoted, big, 'a', '', ''],
      ['metric', time('10:01'), 'api', 'h1', '', '', '', '', 'cpu_percent', small],
    ]
      .map((row) => row.join(separator))
      .join('\n');
  const { summary, each } = await rowsOfEach([
    RECORDS,
    JSON.stringify(RECORDS),
    JSON.stringify(RECORDS, null, 2).replaceAll('\n', '\r\n'),
    RECORDS.map((record) => JSON.stringify(record, null, '\t')).join('\n'),
    JSON.stringify({ total: 2, events: RECORDS }, null, 1),
    zstd(` ${jsonl(RECORDS)}`),
    csv(',', '1234.5', '0.25', at),
    `${csv('\t', '1234.5', '.25', at)}\n\n`,
    `\ufeffExport of 2 March;;\n;;\n${csv(';', '1.234,5', '0,25', (clock) => `02.03.2026 ${clock}`)}\n;;;\n`.replaceAll(
      '\n',
      '\r\n',
    ),
    `sep=,\n${csv(',', '"1,234.5"', '0.25', (clock) => `2 Mar 2026 ${clock}`).replace('host_id', ' Host ID ')}`,
  ]);
  expect(summary).toMatchObject({ rejected: 0, unreadable: [], unfinished: [] });
  expect(each[0]).toHaveLength(2);
  for (const rows of each) expect(rows).toEqual(each[0]);
});

test('Parquet is read once, with its types', async () => {
  const { lake, each } = await rowsOfEach([RECORDS]);
  const other = testLake();
  const file = other.land('', 'export.parquet');
  await runCli([
    'query',
    "select columns('^[^_]') from bronze_events",
    '--lake',
    lake.folder,
    '--format',
    'parquet',
    '-o',
    file,
  ]);
  await other.ingest();
  expect(await other.ingest({ paths: [file, join(file, '..')] })).toMatchObject({ events: 0 });
  expect(await other.rows("select columns('^[^_]') from bronze_events order by timestamp")).toEqual(each[0]);
});

test('a broken object or row spoils only itself, and an array can grow', async () => {
  const lake = testLake();
  const pretty = (records) => JSON.stringify(records, null, 2);
  const logs = ['a', 'b', 'c', 'd'].map((message) => log('10:00', { message }));
  lake.land(pretty(logs.slice(0, 3)).replace('"b"\n  }', '"b'), 'broken.json');
  lake.land(pretty([metric('10:00')]), 'growing.json');
  const rows = ['e', '"f', 'g,extra', 'h'].map((message) => `log,${at('10:00')},api,${message}\n`);
  lake.land(`event_type,timestamp,application_id,message\n${rows.join('')}log,2026-03`, 'rows.csv');
  expect(await lake.ingest()).toMatchObject({ events: 5, unfinished: [{ line: 6 }] });
  lake.land(pretty([metric('10:00'), logs[3]]), 'growing.json');
  lake.append('rows.csv', '-02T10:00:00Z,api,i\n');
  await lake.ingest();
  expect(await lake.column('select message from bronze_events order by 1')).toEqual([
    'a',
    'c',
    'd',
    'e',
    'h',
    'i',
    null,
  ]);
  expect(await lake.rows('select line, reason from bronze_rejects order by _source_file, line')).toEqual([
    { line: 10, reason: expect.stringMatching(/broken JSON/) },
    { line: 3, reason: expect.stringMatching(/quote is not closed/) },
    { line: 4, reason: expect.stringMatching(/5 cells under a header of 4/) },
  ]);
});

test('a table of times and values is a metric series, with or without a header', async () => {
  const contents = [
    'timestamp,value\n2026-03-02 10:00:00,1.5\n',
    '2026-03-02 10:00:00;1,5\n',
    'Time\tCPU\n1772445600\t1.5',
    'note,timestamp,value\nfine,2026-03-02 10:00:00,1.5\n',
  ];
  const { each } = await rowsOfEach(contents, { application: 'api', metric: 'load' });
  for (const rows of each)
    expect(rows).toMatchObject([
      { timestamp: at('10:00'), application_id: 'api', metric_name: 'load', metric_value: 1.5 },
    ]);
});

test('an ambiguous file is left unread, naming the flag to give, unless one of its values is unambiguous', async () => {
  const { lake, summary, each } = await rowsOfEach([
    'timestamp,value\n03/04/2026 10:00,7\n',
    'timestamp;value\n2026-03-02 10:00;1.234\n',
    'Mar  2 10:00:00 web-1 sshd[1]: hello\n',
    'timestamp,value\n03/04/2026 10:00,1\n13/04/2026 10:00,"1,234"\n14/04/2026 10:00,2.5\n',
  ]);
  expect(summary.unreadable.map(({ problem }) => /--[a-z-]+/.exec(problem)[0])).toEqual([
    '--date-order',
    '--decimal',
    '--year',
  ]);
  expect(each[3]).toMatchObject([{ timestamp: '2026-04-03T10:00:00Z' }, { metric_value: 1234 }, { metric_value: 2.5 }]);
  expect(lake.messages).toContainEqual(expect.stringMatching(/file's name stands in. --application/));
  expect(await lake.ingest({}, { ingest: { date_order: 'mdy', decimal: 'comma', year: 2026 } })).toMatchObject({
    events: 3,
    rejected: 0,
  });
  expect(await lake.column("select metric_value from bronze_events where _source_file like '%file-1%'")).toEqual([
    1234,
  ]);
});

test('text logs: a stack trace stays in its event, years roll over, and a line cut short is reported', async () => {
  const lake = testLake({ ingest: { year: 2025, application: 'shop' } });
  const trace = 'java.sql.SQLException: gone\n\tat a.B.c(B.java:1)';
  lake.land(
    `2026-03-02 10:00:00,000 ERROR [main] a.B - failed\n${trace}\n2026-03-02 10:00:01,000 INFO [main] a.B - hal`,
    'app.log',
  );
  lake.land('Dec 31 23:59:59 web-1 cron[1]: old\nJan  1 00:00:01 web-1 cron[1]: new\n');
  await lake.ingest();
  lake.append(
    'app.log',
    'f\n2026-03-02 10:00:02,000 INFO [main] a.B - next\n2026-03-02 10:00:03,000 INFO [main] a.B - wai',
  );
  expect(await lake.ingest()).toMatchObject({
    events: 1,
    first_rejects: [{ line: 4, reason: /rest of a line/ }],
    unfinished: [{ line: 6 }],
  });
  expect(
    await lake.rows(
      'select year(timestamp) as year, application_id, message, error_code from bronze_events order by timestamp',
    ),
  ).toMatchObject([
    { year: 2025, application_id: 'cron', message: 'old' },
    { year: 2026, message: 'new' },
    { application_id: 'shop', message: `failed\n${trace}`, error_code: 'SQLException' },
    { message: 'hal' },
    { message: 'next' },
  ]);
});

test('a dry run shows formats and first events, and stores nothing', async () => {
  const lake = testLake();
  lake.land('timestamp,cpu\n2026-03-02 10:00,5\n', 'web.csv');
  const { stdout } = await runCli(['ingest', '--dry-run', '--lake', lake.folder]);
  expect(stdout).toMatch(
    /Would store 1 event.*\n.*web.csv: series\n {2}\{"event_type":"metric".*"metric_name":"cpu".*"application_id":"web"/,
  );
  expect((await lake.versions()).bronze_events).toBeNull();
  await expect(lake.ingest({}, { ingest: { format: 'alertmanger' } })).rejects.toThrow(/Did you mean "alertmanager"/);
});

test('another code page is read with --encoding, and colour codes are no part of a log line', async () => {
  const line = '\x1b[2m2026-03-02 10:00:00,000\x1b[0m \x1b[31mERROR\x1b[0m [main] a.B - \xd1\xe1\xee\xe9\n';
  const { each } = await rowsOfEach([Buffer.from(line, 'latin1')], { encoding: 'windows-1251' });
  expect(each[0]).toMatchObject([{ log_level: 'ERROR', message: 'Сбой' }]);
});
