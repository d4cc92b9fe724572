import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { validate } from '../../src/operations/validate.js';
import { runCli } from '../support/cli.js';
import { scratchFolder } from '../support/scratch.js';

function folderWith(files) {
  const folder = scratchFolder();
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
  return folder;
}

test('every problem is told at once, with its file and line', async () => {
  const folder = folderWith({
    'alertpipe.yaml': `dedup: { widow: 5m }
dimensions: { teams: teams.csv, lost: lost.csv }
tables:
  a: { sql: a.sql }
  b: { sql: b.sql }
  column: { sql: column.sql }
  syntax: { sql: syntax.sql }
  outside: { sql: outside.sql }
  twice: { sql: twice.sql }
  hourly: { sql: hourly.sql, mode: range, time: hour, key: hots }
  half: { sql: a.sql, mode: merge }
  reader: { sql: reader.sql }
  gold_incidents: { sql: reader.sql }
expectations:
  silver_alerts:
    - { name: one, condition: suppressed_count }
    - { name: two, condition: hots_id is null }
    - { name: three, condition: count(*) > 0 }
context:
  - { table: teams, on: host_id }
`,
    'teams.csv': 'team,owner\ndb,Ana\n',
    'a.sql': 'from b',
    'b.sql': 'from a',
    'column.sql': '-- é\nselect\n  hots_id\nfrom silver_alerts',
    'syntax.sql': '-- éééééééééééééééé\nselect 1\nfrom where\n\n',
    'outside.sql': "select $who, columns($who)\nfrom 'teams.csv',\n read_csv('teams.csv'),\n silver_alert",
    'twice.sql': 'select 1; select 2',
    'hourly.sql': "select date_trunc('hour', timestamp) as hour, count(*) from bronze_events group by 1",
    'reader.sql': 'from half',
  });
  const { status, stdout } = await runCli(['validate', '--param', 'wo=1'], { cwd: folder });
  expect(status).toBe(2);
  expect(stdout.trim().split('\n')).toEqual(
    [
      /^alertpipe.yaml:1: --param sets "wo".* Did you mean "who"/,
      /^alertpipe.yaml:1: unknown key "dedup.widow"/,
      /^alertpipe.yaml:2: there is no file .*lost.csv/,
      /^alertpipe.yaml:4: a cycle: a reads b reads a/,
      /^alertpipe.yaml:10: hourly has no column "hots"/,
      /^alertpipe.yaml:10: hourly uses GROUP BY/,
      /^alertpipe.yaml:11: tables.half needs "key"/,
      /^alertpipe.yaml:13: the name "gold_incidents" is taken/,
      /^alertpipe.yaml:16: .*true or false, not BIGINT/,
      /^alertpipe.yaml:17: .*"hots_id" not found/,
      /^alertpipe.yaml:18: .*one row at a time/,
      /^alertpipe.yaml:20: teams has no column "host_id"/,
      /^column.sql:3: .*"hots_id" not found.*host_id/,
      /^hourly.sql:1: the column "count_star\(\)" needs a name/,
      /^outside.sql:1: a parameter cannot choose columns/,
      /^outside.sql:1: the parameter \$who has no value/,
      /^outside.sql:2: there is no table "teams.csv"/,
      /^outside.sql:3: read_csv\(\) cannot be read from/,
      /^outside.sql:4: there is no table "silver_alert". Did you mean "silver_alerts"/,
      /^syntax.sql:3: syntax error at or near "where"/,
      /^twice.sql:1: this must be one SELECT/,
      /^$/,
      /^21 problems/,
    ].map((line) => expect.stringMatching(line)),
  );
  expect(existsSync(join(folder, 'lake'))).toBe(false);
});

test('init writes a config whose examples are valid, and never overwrites', async () => {
  const folder = folderWith({
    'services.csv': 'application_id,owner,runbook\n',
    'noisy_services.sql': 'select application_id from silver_alerts group by 1 having count(*) >= $least',
  });
  const file = join(folder, 'alertpipe.yaml');
  expect((await runCli(['init'], { cwd: folder })).status).toBe(0);
  const uncommented = readFileSync(file, 'utf8').replace(/^# (?=\w+:$| )/gm, '');
  expect(existsSync(new URL(/\$schema=(.*)/.exec(uncommented)[1]))).toBe(true);
  writeFileSync(file, uncommented);
  expect(await validate(file)).toMatchObject({ problems: [], expectations: 1 });

  expect((await runCli(['init'], { cwd: folder })).status).toBe(2);
  expect(readFileSync(file, 'utf8')).toBe(uncommented);
});
