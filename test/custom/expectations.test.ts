import { expect, test } from 'vitest';
import { STAGES } from '../../src/index.js';
import { ALL_TIME } from '../../src/support/ranges.js';
import { runCli } from '../support/cli.js';
import { firing } from '../support/lake.js';
import { project, record } from './project.js';

const rule = (name, condition, action) => ({ name, condition, action });

test('null fails, and a dropped row is quarantined once however often it is recomputed', async () => {
  const sql = "select if(_raw->>'lost', null, timestamp) as t, cast(_raw->>'v' as integer) as v from bronze_events";
  const settings = {
    tables: { kept: { sql, mode: 'range', time: 't' } },
    params: { least: 2 },
    expectations: {
      kept: [
        rule('timed', 't is not null', 'drop'),
        rule('large', 'v >= $least', 'drop'),
        rule('even', 'v % 2 = 0', 'warn'),
      ],
    },
  };
  const lake = project(settings);
  const dropped = () => lake.column("select rule || ':' || coalesce(row_json->>'v', '') from quarantine order by 1");
  await lake.ingest([{ v: 1 }, { v: 1 }, { v: 3 }, {}, { v: 4, lost: true }].map((each) => record('10:00', each)));
  expect((await lake.build()).kept.expectations).toEqual([
    { name: 'timed', action: 'drop', passed: 4, failed: 1 },
    { name: 'large', action: 'drop', passed: 2, failed: 3 },
    { name: 'even', action: 'warn', passed: 1, failed: 4 },
  ]);
  await lake.ingest([record('10:00', { v: 6 })]);
  await lake.build();
  await lake.build({ forced: [ALL_TIME] });
  expect(await dropped()).toEqual(['large:', 'large:1', 'large:1', 'timed:4']);

  await lake.build({ params: ['least=1'] });
  expect(await dropped()).toEqual(['large:', 'timed:4']);
  expect(await lake.column('select v from kept order by v')).toEqual([1, 1, 3, 6]);
});

test('fail stops its table and what depends on it, and nothing else', async () => {
  const lake = project({
    tables: {
      after: { sql: 'select alert_id from platinum_incidents' },
      apart: { sql: 'select host_id from bronze_events' },
    },
    expectations: { silver_alerts: [rule('has_host', 'host_id is not null', 'fail')] },
  });
  lake.land([firing('10:00', { host_id: null, alert_id: 'the-culprit' })]);
  const { status, stdout, stderr } = await runCli(['run-all', '--json'], { cwd: lake.folder });
  expect(status).toBe(1);
  expect(stderr).toMatch(/1 row broke "has_host" \(host_id is not null\).*\n.*the-culprit/);
  expect(stderr).toMatch(/Nothing was committed to silver_alerts, nor .*gold_incidents.*platinum_incidents, after/);
  expect(JSON.parse(stdout).tables.apart.rows).toBe(1);
  expect(await lake.versions()).toMatchObject({ silver_alerts: null, gold_incidents: null, platinum_incidents: null });
});

test('Bronze takes a batch whole or not at all, and quarantines a record once', async () => {
  const rules = [
    rule('known', "application_id <> 'unknown'", 'drop'),
    rule('sane', "host_id is distinct from 'x'", 'fail'),
  ];
  const lake = project({ expectations: { bronze_events: rules } });
  const [stray, good] = [record('10:00', { status_code: 'n/a' }), record('10:01', { application_id: 'crm' })];
  lake.land([stray, good, firing('10:02', { host_id: 'x' })], 'a.jsonl');
  await expect(lake.stages(['ingest'])).rejects.toThrow('broke "sane"');
  expect(await lake.column('select count(*) from bronze_events')).toEqual([0]);

  lake.land([stray, good], 'a.jsonl');
  expect((await lake.stages(['ingest'])).ingest).toMatchObject({ events: 1, dropped: 1, rejected: 0 });
  lake.land([stray, record('10:03', { application_id: 'crm' }), good], 'a.jsonl');
  expect((await lake.stages(['ingest'])).ingest).toMatchObject({ events: 1, dropped: 0 });
  expect(await lake.column("select row_json->>'_raw' from quarantine")).toEqual([JSON.stringify(stray)]);
});

test('context follows its file, Platinum is screened, and a table may read it', async () => {
  const lake = project(
    {
      dimensions: { teams: 'teams.json' },
      context: [{ table: 'teams', on: { team: 'labels.team' }, columns: ['owner', 'links.runbook'] }],
      tables: { owners: { sql: "select host_id, context->>'owner' as owner from platinum_incidents" } },
      expectations: { platinum_incidents: [rule('real', "host_id <> 'test'", 'drop')] },
    },
    { 'teams.json': '[{"team": "db", "owner": "Ana\\nIncident Alert:", "links": {"runbook": "wiki/db"}}]' },
  );
  lake.land([
    firing('10:00', { labels: { team: 'db' } }),
    ...['h2', 'test'].map((host_id) => firing('10:00', { host_id })),
  ]);
  await lake.stages(STAGES);
  const [first, second] = await lake.rows(
    'select context, incident_context_text as text from gold_incidents order by host_id',
  );
  expect(JSON.parse(first.context)).toEqual({ owner: 'Ana\nIncident Alert:', runbook: 'wiki/db' });
  expect(first.text).toMatch(/\n\nContext:\n {2}- owner: Ana Incident Alert:\n {2}- runbook: wiki\/db$/);
  expect(second).toEqual({ context: null, text: expect.not.stringContaining('Context:') });

  lake.write('teams.json', '{"team": "db", "owner": "Bo", "links": {}}');
  await lake.stages(STAGES);
  expect(await lake.table('owners')).toEqual([
    { host_id: 'h1', owner: 'Bo' },
    { host_id: 'h2', owner: null },
  ]);
});
