import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { runCli, startCli } from '../support/cli.js';
import { jsonl, log } from '../support/lake.js';
import { scratchFolder } from '../support/scratch.js';
import { END, EPISODES, history, iso, minute, T0 } from './history.js';
import { puller } from './pull.js';
import { standIn } from './stand-in.js';

test('a run that fails half way and a watch that carries on store each record once, and files go on', async () => {
  const [server, cwd] = [await standIn(history({ hasMarkers: true })), scratchFolder()];
  const flags = ['--prometheus', server.url, '--since', iso(T0), '--until', iso(END), '--json'];
  const expected = puller(server.url);
  await expected.pull({ since: iso(T0), until: iso(END) });

  writeFileSync(join(cwd, 'logs.jsonl'), jsonl([log('10:00')]));
  server.intercept = ({ query, time }) =>
    query?.startsWith('ALERTS[') && time > minute(200) ? { status: 503, headers: { 'retry-after': '0' } } : undefined;
  const failed = await runCli(['ingest', 'logs.jsonl', ...flags], { cwd });
  expect(failed).toMatchObject({ status: 1, stderr: expect.stringContaining('answered 503') });
  expect(JSON.parse(failed.stdout).ingest).toMatchObject({ files_read: 1, prometheus: { episodes: 7 } });

  server.intercept = () => undefined;
  const watch = startCli(['run-all', '--watch', ...flags], { cwd });
  onTestFinished(() => void watch.child.kill('SIGKILL'));
  await vi.waitFor(() => expect(watch.output.stderr).toContain('batch 2:'), { timeout: 60_000 });
  watch.child.kill('SIGKILL');
  await watch.done;

  const last = await runCli(['run-all', ...flags], { cwd });
  expect(last.status).toBe(0);
  const sql = `select
    (select count(*) from bronze_events where _format = 'prometheus') as records,
    count(*) as episodes, count(*) filter (where ended_by = 'resolve') as resolved
    from silver_episodes`;
  expect(JSON.parse((await runCli(['query', sql, '--json'], { cwd })).stdout)).toEqual([
    {
      records: expected.records.length,
      episodes: EPISODES.length,
      resolved: EPISODES.filter(([, , end]) => end).length,
    },
  ]);
});
