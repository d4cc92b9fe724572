import { utimesSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { isExposition, parseSample } from '../../src/sources/formats/prometheus/exposition.js';
import { readPieces } from '../sources/read-file.js';
import { at, testLake } from '../support/lake.js';
import { scratchFolder } from '../support/scratch.js';
import { stored } from './read.js';

const SCRAPE = `# HELP jobs Jobs done.
# TYPE jobs counter
jobs{queue="a"} 3 1772445600500

# TYPE threads_count gauge
threads_count 8 1772445600000
# TYPE wait histogram
wait_bucket{le="+Inf"} 2 1772445600.25 # {trace_id="abc"} 0.3 1772445599
wait_sum 0.5 1772445600
wait_created 1772440000 1772445600
# TYPE size summary
size{quantile="0.5"} NaN 1772445600
size_count 0 1772445600
# TYPE queued gaugehistogram
queued_bucket{le="1"} 4 1772445600
broken{a="b} 1
# EOF
`;

describe('a sample line', () => {
  it.each([
    [String.raw`m{path="C:\\new",say="\"a}, b\"\n#"} 1`, { __name__: 'm', path: 'C:\\new', say: '"a}, b"\n#' }],
    ['m { a = "1" , }\t-1.5E3', { __name__: 'm', a: '1' }],
    ['m{}1', { __name__: 'm' }],
    ['{"http.requests","k8s.pod"="p"} +Inf', { __name__: 'http.requests', 'k8s.pod': 'p' }],
  ])('%s', (line, metric) => expect(parseSample(line).metric).toEqual(metric));

  it.each([
    ['m{a=1} 1', 'column 3'],
    ['m{a="1"', 'column 3'],
    ['m{a="1",a="2"} 1', 'given twice'],
    ['m 1,5', 'not a Prometheus sample'],
    ['m-1', 'not a Prometheus sample'],
    ['m 1 2 3', 'not a Prometheus sample'],
    ['{a="1"} 1', 'not a Prometheus sample'],
    ['wait {count:2,sum:1,schema:0}  1', 'wait is a native histogram'],
  ])('%s is refused', (line, reason) => expect(parseSample(line)).toContain(reason));
});

describe('exposition text', () => {
  it('is told from logs, tables and notes', () => {
    expect(isExposition(['jobs_total 3', 'up 1'])).toBe(true);
    expect(isExposition(['# TYPE up gauge', 'up 1'])).toBe(true);
    expect(isExposition(['apples 3', 'pears 4'])).toBe(false);
    expect(isExposition(['# export', 'time,cpu_percent', '1772445600,4'])).toBe(false);
    expect(isExposition(['# TYPE up gauge', '2026-03-02 10:00:00 INFO a', '2026-03-02 10:00:01 INFO b'])).toBe(false);
  });

  it('takes its counters from the declared types, and accounts for every line', async () => {
    const { events, rejects, lines } = await readPieces(scratchFolder(), [SCRAPE]);
    const metrics = events.filter(({ event_type }) => event_type === 'metric');
    expect(metrics.map((each) => [each.metric_name, each.timestamp, each.labels?.metric_kind])).toEqual([
      ['jobs', stored('10:00:00.5'), 'counter'],
      ['threads_count', stored('10:00'), undefined],
      ['wait_bucket', stored('10:00:00.25'), 'counter'],
      ['wait_sum', stored('10:00'), 'counter'],
      ['wait_created', stored('10:00'), undefined],
      ['size_count', stored('10:00'), 'counter'],
      ['queued_bucket', stored('10:00'), undefined],
    ]);
    expect(JSON.parse(metrics[2]._raw).exemplar).toBe('{trace_id="abc"} 0.3 1772445599');
    expect(rejects).toMatchObject([{ line: 16 }]);
    expect(lines).toEqual({ read: 17, events: 8, rejects: 1, empty: 0, headers: 7, blank: 1 });
  });

  it('gives the same rows wherever a growing file was cut', async () => {
    const whole = await readPieces(scratchFolder(), [SCRAPE]);
    const start = SCRAPE.indexOf('jobs{');
    for (let cut = start + 1; cut < SCRAPE.length; cut += 47) {
      const pieces = [SCRAPE.slice(0, start), SCRAPE.slice(start, cut), SCRAPE.slice(cut)];
      const { events, rejects, lines } = await readPieces(scratchFolder(), pieces);
      expect([events.map(({ _raw }) => _raw).sort(), rejects, lines]).toEqual([
        whole.events.map(({ _raw }) => _raw).sort(),
        whole.rejects,
        whole.lines,
      ]);
    }
  });

  it('is named and timed by its file, and a scrape that rewrites it stores unchanged values again', async () => {
    const lake = testLake();
    for (const [clock, jobs] of Object.entries({ '10:00': 1, '10:01': 2 })) {
      lake.land(`# TYPE up gauge\nup 1\njobs_total ${jobs}\n`, 'orders.prom');
      utimesSync(lake.path('orders.prom'), new Date(at(clock)), new Date(at(clock)));
      expect(await lake.ingest()).toMatchObject({ events: 2, rejected: 0 });
    }
    const ups = "select timestamp from bronze_events where metric_name = 'up' and application_id = 'orders' order by 1";
    expect(await lake.column(ups)).toEqual([at('10:00'), at('10:01')]);
  });

  it('rejects a second sample of a series where neither has a time', async () => {
    const { events, rejects } = await readPieces(scratchFolder(), ['jobs_total 1\njobs_total 2\n']);
    expect(events).toMatchObject([{ metric_value: 1 }]);
    expect(rejects).toMatchObject([{ line: 2, reason: expect.stringContaining('a file of its own') }]);
  });

  it('reads a file that begins with a quoted name, and masks secrets in labels', async () => {
    const { events } = await readPieces(scratchFolder(), [
      '{"db.up",dsn="postgres://app:hunter22@db/x"} 1 1772445600\n',
    ]);
    expect(events).toMatchObject([{ metric_name: 'db.up' }]);
    expect(JSON.stringify(events)).not.toContain('hunter22');
  });
});
