import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { DuckDbEngine } from '../../src/engine/duckdb/engine.js';
import { runStages, status } from '../../src/index.js';
import { watch } from '../../src/pipeline/watch.js';
import { readReport } from '../../src/report/read/index.js';
import { runCli } from '../support/cli.js';
import { at, firing, log, testLake } from '../support/lake.js';
import { scratchFolder } from '../support/scratch.js';

const STAGES = ['ingest', 'dedup'];

test('a run records its rows in, out, rejected and late, and one with nothing new only that it ran', async () => {
  const lake = testLake();
  lake.land([firing('10:00'), firing('10:01'), firing('11:00'), 'broken']);
  await lake.stages(STAGES);
  // The log's file is late as a whole. Of the alerts' file, the statistics know only the first and last time.
  lake.land([log('09:00'), log('09:01'), firing('10:02'), firing('11:06'), firing('11:07')]);
  await lake.stages(STAGES);
  const counts = `select [rows_in, rows_out, rows_removed, rows_rejected, rows_late, rows_late_at_most, lateness_ms // 60000]
    from pipeline_runs where table_name in ('bronze_events', 'silver_alerts') order by started_at, table_name`;
  expect(await lake.column(counts)).toEqual([
    [4, 3, 0, 1, 0, 0, 0],
    [3, 2, 0, 0, 0, 0, 0],
    [5, 5, 0, 0, 3, 4, 120],
    [3, 2, 1, 0, 1, 2, 58],
  ]);
  const [latest] = await lake.rows("from pipeline_runs where table_name = 'silver_alerts' order by started_at desc");
  expect(latest).toMatchObject({
    stages: 'ingest,dedup',
    run_status: 'done',
    table_version: 1,
    newest_event: at('11:07'),
  });
  expect(latest.latency_ms).toBe(Date.parse(latest.finished_at) - Date.parse(at('11:07')));
  expect(JSON.parse(latest.parameters)).toMatchObject({ window: 300_000 });

  const [versions, opening] = [await lake.versions(), vi.spyOn(DuckDbEngine, 'open')];
  onTestFinished(() => opening.mockRestore());
  await lake.stages(STAGES);
  expect([await lake.versions(), opening.mock.calls]).toEqual([versions, []]);
  const { health } = await status(lake.open());
  expect(health.stages[0]).toMatchObject({ stage: 'ingest', status: 'done', runs: { partial: 1, done: 2 } });
  expect(health.tables[0].totals).toEqual({ rows_in: 9, rows_out: 8, rows_rejected: 1, rows_late: 3 });
});

test('failed runs and expectations are recorded without secrets, and reach status, Prometheus and the report', async () => {
  const folder = scratchFolder();
  const rules = [
    { name: 'a "quoted"\\\nname', condition: "host_id = 'h1'", action: 'drop' },
    { name: 'is_known', condition: 'alert_type <> $api_token', action: 'warn' },
    { name: 'has_severity', condition: 'severity is not null', action: 'fail' },
  ];
  writeFileSync(
    join(folder, 'hosts.sql'),
    'select host_id, severity, alert_type, $api_token as given from bronze_events',
  );
  const lake = testLake({
    tables: { hosts: { sql: join(folder, 'hosts.sql'), mode: 'full', layer: 'silver' } },
    expectations: { hosts: rules },
    params: { api_token: 'hunter2' },
  });
  lake.land([firing('10:00', { severity: 'LOW' }), firing('10:00', { host_id: 'h2', severity: 'LOW' })]);
  await lake.stages(STAGES);
  lake.land([firing('10:10')]);
  await expect(lake.stages(STAGES)).rejects.toThrow('has_severity');
  await expect(lake.ingest({ paths: [join(folder, 'missing')] })).rejects.toThrow('No such file');

  const runs = await lake.rows("from pipeline_runs where coalesce(table_name, 'hosts') = 'hosts' order by started_at");
  expect(runs).toMatchObject([
    { run_status: 'done', rows_in: 2, rows_out: 1, rows_rejected: 1, parameters: expect.stringContaining('api_token') },
    { run_status: 'failed', table_name: 'hosts', rows_out: null, error: expect.stringContaining('has_severity') },
    { run_status: 'failed', table_name: null, error: expect.stringContaining('No such file') },
  ]);
  expect(JSON.stringify([runs, await status(lake.open())])).not.toContain('hunter2');
  expect(await lake.column("select failed from pipeline_quality where action = 'fail' order by started_at")).toEqual([
    0, 1,
  ]);

  const text = (await runCli(['status', '--lake', lake.folder])).stdout;
  expect(text).toMatch(/^Last run of ingest: failed .*\n {2}No such file/m);
  expect(text).toMatch(/^hosts +has_severity +fail +\d +1$/m);

  const output = join(folder, 'textfiles', 'alertpipe.prom');
  expect(await runCli(['status', '--lake', lake.folder, '--format', 'prometheus', '-o', output])).toMatchObject({
    status: 0,
    stdout: '',
  });
  const metrics = readFileSync(output, 'utf8').replaceAll(`lake="${lake.folder}",`, '').split('\n');
  expect(metrics).toContain('alertpipe_last_run_success{stage="ingest"} 0');
  expect(metrics).toContain('alertpipe_runs_total{stage="ingest",status="failed"} 2');
  expect(metrics).toContain(
    String.raw`alertpipe_expectation_last_failed_rows{table="hosts",expectation="a \"quoted\"\\\nname",action="drop"} 1`,
  );
  expect(readdirSync(join(folder, 'textfiles'))).toEqual(['alertpipe.prom']);

  const { health } = await readReport(lake.open());
  expect(health.runs.items.map((run) => run.status)).toEqual(['failed', 'failed', 'done']);
  expect(health.expectations).toContainEqual(expect.objectContaining({ name: 'has_severity', failed: 1 }));
});

test('watching saves the records of its batches together, at its stop', async () => {
  const [lake, stop] = [testLake({ watch: { trigger_interval: 10, max_files_per_trigger: 1 } }), new AbortController()];
  for (const clock of ['10:00', '10:10']) lake.land([log(clock, { event_type: 'record' })]);
  vi.useFakeTimers({ toFake: ['setInterval'] });
  onTestFinished(() => vi.useRealTimers());
  const onBatch = ({ ingest }) => ingest.events === 0 && stop.abort();
  await watch(lake.open({}, { signal: stop.signal }), { onBatch, onAnalysis() {} });
  expect(await lake.column("select rows_out from pipeline_runs where table_name = 'bronze_events'")).toEqual([1, 1]);
  expect((await lake.versions()).pipeline_runs).toBe(0);
});

test('a run is not failed by a damaged heartbeat, or by a record that cannot be stored', async () => {
  const lake = testLake();
  lake.land([firing('10:00')]);
  await lake.ingest();
  writeFileSync(join(lake.folder, '_alertpipe', 'health.json'), '{"stages": 1}');
  writeFileSync(join(lake.folder, 'pipeline_runs', '_delta_log', `${'1'.padStart(20, '0')}.json`), 'damaged');
  expect((await runStages(lake.open(), ['dedup'])).tables.silver_alerts.rows).toBe(1);
  expect(lake.messages).toEqual([expect.stringMatching(/record of this run is incomplete.*pipeline_runs/)]);
  expect(JSON.parse(readFileSync(join(lake.folder, '_alertpipe', 'health.json'), 'utf8')).stages).toHaveLength(1);
});
