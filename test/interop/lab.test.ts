import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { runCli } from '../support/cli.js';
import { scratchFolder } from '../support/scratch.js';

test('a bad deployment in the lab arrives by OTLP, Alertmanager and Prometheus, and each episode counts once', async () => {
  const folder = scratchFolder();
  const times = ['--interval', '1s', '--calm', '12s', '--length', '20s', '--pause', '15s'];
  const lab = spawn(process.execPath, ['lab/run.js', '--out', folder, '--faults', 'deploy', '--stay', ...times]);
  const exited = once(lab, 'exit');
  onTestFinished(async () => void (lab.kill() && (await exited)));
  let output = '';
  for (const stream of [lab.stdout, lab.stderr]) stream.on('data', (text) => (output += text));
  await vi.waitUntil(() => output.includes('Recorded in') || lab.exitCode !== null, { timeout: 600_000 });
  expect(lab.exitCode, output).toBeNull();
  expect(JSON.parse(readFileSync(join(folder, 'faults.json'), 'utf8'))).toMatchObject([{ culprit: 'orders' }]);

  // The command that the lab prints.
  const run = await runCli(/^ {2}alertpipe (.*)$/m.exec(output)[1].split(' '));
  expect(run.status, run.stderr).toBe(0);
  const column = async (sql) => {
    const { stdout, stderr } = await runCli(['query', sql, '--json', '--lake', join(folder, 'lake')]);
    expect(stdout, stderr).not.toBe('');
    return JSON.parse(stdout).map((row) => Object.values(row)[0]);
  };
  expect(await column("select distinct _format || ' ' || event_type from bronze_events")).toEqual(
    expect.arrayContaining(['otlp span', 'otlp log', 'otlp metric', 'alertmanager alert']),
  );
  expect(await column('select count(*) from bronze_rejects')).toEqual([0]);
  expect(await column("select distinct error_code from bronze_events where application_id = 'orders'")).toContain(
    'KeyError',
  );
  expect(
    await column(
      "select namespace from silver_episodes where alert_type = 'HighErrorRatio' and application_id = 'orders'",
    ),
  ).toEqual(['shop']);
  // It takes minutes to tell a deployment from two versions that ran side by side from the start.
  expect(
    await column("select distinct version from gold_versions where application_id = 'orders' order by all"),
  ).toEqual(['1.0.0', '1.1.0']);
  expect(await column('select distinct alert_type from gold_incidents')).not.toContain('Watchdog');

  lab.kill();
  expect(await exited).toEqual([0, null]);
});
