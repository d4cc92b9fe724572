import assert from 'node:assert/strict';
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { defaultConfig } from '../../dist/config/config.js';
import { cachedHistory } from '../data/prometheus.js';
import { grouped, ratio, time } from '../harness/figures.js';
import { WORK } from '../harness/folders.js';
import { scaled } from '../harness/options.js';
import { recordRequests, withPrometheus } from '../harness/prometheus.js';
import { interleaved } from '../harness/samples.js';
import { alertpipe, timedNode } from '../harness/timed.js';

/** A first run on 30 days, 200 rules and 5,000 series. The floor makes the same requests, as many at once. */
export default async function prometheus() {
  const history = await cachedHistory(scaled(200));
  const [lake, file] = [join(WORK, 'lake-prometheus'), join(WORK, 'requests.json')];
  let samples = 0;

  /** @type {(command: string, url: string) => ReturnType<typeof alertpipe>} */
  const read = async (command, url) => {
    rmSync(lake, { recursive: true, force: true });
    const times = ['--since', history.since, '--until', history.until];
    const run = await alertpipe(command, '--prometheus', url, ...times, '--lake', lake, '--json');
    const summary = JSON.parse(run.stdout);
    const { episodes, evidence_events, warnings } = (summary.ingest ?? summary).prometheus;
    assert.deepEqual({ episodes, warnings }, { episodes: history.episodes, warnings: [] });
    assert.ok(evidence_events > 0 && [0, evidence_events].includes(samples), `${evidence_events} samples of evidence`);
    samples = evidence_events;
    return run;
  };

  return withPrometheus(history.folder, async (url) => {
    const requests = await recordRequests(url, (proxy) => read('ingest', proxy));
    writeFileSync(file, JSON.stringify(requests));
    const [floor, ingest, all] = await interleaved([
      () => timedNode('bench/baselines/requests.js', [url, file, String(defaultConfig().prometheus.concurrency)]),
      () => read('ingest', url),
      () => read('run-all', url),
    ]);
    const { rules, series, episodes } = history;
    const note = `${grouped(rules)} rules, ${grouped(series)} series, ${grouped(episodes)} episodes, ${grouped(samples)} samples of evidence`;
    return [
      ratio('ingest against making its requests', ingest, floor, { atMost: 2, note }),
      ratio('run-all against making its requests', all, floor, { atMost: 2 }),
      time('the requests', floor, { note: `${grouped(requests.length)} of them` }),
      time('ingest', ingest),
      time('run-all', all),
    ];
  });
}
