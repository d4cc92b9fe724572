import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { runCli } from '../support/cli.js';
import { scratchFolder } from '../support/scratch.js';
import { folderWith } from './files.js';

const firing = (minute) =>
  JSON.stringify({
    event_type: 'alert',
    timestamp: `2026-03-02T10:0${minute}:00Z`,
    application_id: 'a',
    alert_type: 'x',
  });
const TWO_FIRINGS = `events: [${firing(1)}, ${firing(3)}]\n`;
const silverRows = (count) => `expect: [{table: silver_alerts, count: ${count}}]\n`;

test('the shipped scenarios pass whatever the ambient settings, and leave nothing behind', async () => {
  const [cwd, temporary] = [folderWith({ 'alertpipe.yaml': 'not_a_setting: 1' }), scratchFolder()];
  const { status, stdout } = await runCli(['replay'], { cwd, env: { TMPDIR: temporary, ALERTPIPE_WINDOW: '1m' } });
  expect(stdout).toMatch(/^ok +bad-deployment.*^ok +host-restart.*^ok +memory-leak.* passed, 0 failed/ms);
  expect(status).toBe(0);
  expect([readdirSync(cwd), readdirSync(temporary)]).toEqual([['alertpipe.yaml'], []]);
});

test('a mismatch or an unexpected reject exits with 1 and is in the JUnit report', async () => {
  const cwd = folderWith({
    'scenarios/differs.yaml': `${TWO_FIRINGS}expect:\n  - table: silver_alerts\n    rows:\n      - suppressed_count: 4\n`,
    'scenarios/rejects.yaml': `files: [broken.jsonl]\n${silverRows(1)}`,
    'scenarios/tolerates.yaml': 'files: [broken.jsonl]\nexpect: [{table: bronze_rejects, rows: [{line: 2}]}]',
    'scenarios/broken.jsonl': `${firing(1)}\n{"event_type":"alert"}\n`,
  });
  const { status, stdout } = await runCli(['replay', '--junit', 'out/junit.xml'], { cwd });
  expect(stdout).toMatch(/differs\.yaml:5: silver_alerts: .*\n +- suppressed_count: 4\n +\+ suppressed_count: 1\n/);
  expect(stdout).toMatch(/1 record rejected.*\n +\+ broken\.jsonl:2: /);
  expect(stdout).toMatch(/^ok +tolerates/m);
  expect(status).toBe(1);
  expect(readFileSync(join(cwd, 'out/junit.xml'), 'utf8')).toContain('tests="3" failures="2" errors="0"');
});

test('an unknown table, column or setting exits with 2 and names its line', async () => {
  const cwd = folderWith({
    'a.yaml': `${TWO_FIRINGS}expect:\n  - {table: silver_alert, count: 0}\n  - {table: silver_alerts, rows: [{statsu: null}]}`,
    'b.yaml': `${TWO_FIRINGS}${silverRows(1)}config: {dedup: {windw: 1m}}`,
  });
  const { status, stdout } = await runCli(['replay', '.'], { cwd });
  expect(stdout).toMatch(/a\.yaml:3: .*silver_alert/);
  expect(stdout).toContain('a.yaml:4: silver_alerts has no column "statsu". Did you mean "status"?');
  expect(stdout).toMatch(/b\.yaml:3: unknown key .*windw/);
  expect(status).toBe(2);
});

test("a scenario's config is laid over --config, and --keep leaves the lake", async () => {
  const cwd = folderWith({
    'base.yaml': 'dedup: {window: 1m}',
    'scenarios/inherits.yaml': `${TWO_FIRINGS}${silverRows(2)}`,
    'scenarios/overrides.yaml': `${TWO_FIRINGS}${silverRows(1)}config: {dedup: {window: 10m}}`,
  });
  const env = { TMPDIR: scratchFolder() };
  const { stdout } = await runCli(['replay', '--config', 'base.yaml', '--keep', '--json'], { cwd, env });
  const summary = JSON.parse(stdout);
  expect(summary).toMatchObject({ passed: 2, failed: 0, invalid: 0 });
  expect(readdirSync(summary.scenarios[0].lake)).toContain('silver_alerts');
});
