import { expect, onTestFinished, test } from 'vitest';
import { seriesEvents } from '../../src/sources/formats/prometheus/series.js';
import { testLake } from '../support/lake.js';
import { scratchFolder } from '../support/scratch.js';
import { backfill, hasPrograms, startPrometheus } from './prometheus-server.js';

const START = Date.UTC(2026, 2, 2) / 1000;
const MINUTES = 20;
const BOUNDS = ['0.05', '0.1', '0.25', '1', '2.5', '+Inf'];
/** Seconds between scrapes, by job. */
const INTERVALS = { fast: 5, usual: 15, slow: 60 };
/** The first pod of each job restarts at these seconds. */
const RESTARTS = [312, 790];

/** Two pods, scraped `offset` and twice `offset` seconds into each interval. They slow down and fail in minutes 8 to 13. */
function scrape(job, interval, offset) {
  let state = 7;
  const random = () => {
    state = (state * 48_271) % 2_147_483_647;
    return state / 2_147_483_647;
  };
  return [1, 2].flatMap((pod) => {
    const counts = [
      ...['200', '500'].map((code) => ({ __name__: 'http_requests_total', code })),
      ...BOUNDS.map((le) => ({ __name__: 'http_request_duration_seconds_bucket', le })),
    ].map((labels) => ({ metric: { ...labels, job, instance: `pod-${pod}:80` }, values: [], total: 0 }));
    for (let second = 0; second <= MINUTES * 60; second++) {
      const isBad = second > 480 && second <= 840;
      if (pod === 1 && RESTARTS.includes(second)) for (const count of counts) count.total = 0;
      for (let left = 20 + 10 * Math.sin(second / 200) + 4 * random(); left > 0; left--) {
        const [code, took] = [
          random() < (isBad ? 0.3 : 0.02) ? '500' : '200',
          -Math.log(random()) * (isBad ? 0.4 : 0.06),
        ];
        for (const count of counts) {
          const { code: own, le } = count.metric;
          if (own === code || le === '+Inf' || took <= Number(le)) count.total++;
        }
      }
      if (second % interval === pod * offset)
        for (const count of counts) count.values.push([START + second, count.total]);
    }
    return counts;
  });
}

function openMetrics({ metric: { __name__, ...labels }, values }) {
  const pairs = Object.entries(labels).map(([name, value]) => `${name}="${value}"`);
  return values.map(([time, value]) => `${__name__}{${pairs}} ${value} ${time}`);
}

function queries(job, range, measure = 'rate') {
  const rate = (name, more = '') => `${measure}(${name}{job="${job}"${more}}[${range}])`;
  const requests = `sum(${rate('http_requests_total')})`;
  const buckets = `sum by (le) (${rate('http_request_duration_seconds_bucket')})`;
  return {
    'http_requests_total:rate': rate('http_requests_total', ',code="200",instance="pod-1:80"'),
    request_rate: requests,
    error_rate: `sum(${rate('http_requests_total', ',code=~"5.."')}) / ${requests}`,
    ...Object.fromEntries(
      [50, 95, 99].map((p) => [`latency_p${p}_ms`, `1000 * histogram_quantile(${p / 100}, ${buckets})`]),
    ),
  };
}

test.skipIf(!hasPrograms('prometheus', 'promtool'))(
  'rates and percentiles are those of Prometheus, through resets',
  async () => {
    const series = Object.entries(INTERVALS).flatMap(([job, interval]) => [
      ...scrape(job, interval, 0),
      ...scrape(`${job}-staggered`, interval, 2),
    ]);
    const folder = scratchFolder();
    await backfill(folder, series.flatMap(openMetrics));
    const prometheus = await startPrometheus(folder);
    onTestFinished(prometheus.stop);

    const lake = testLake();
    lake.land(series.flatMap((each) => seriesEvents(each)));
    await lake.stages(['ingest', 'dedup', 'correlate']);
    const rows = await lake.rows(`
    select application_id, metric_name, epoch(window_start) + 60 as end_second, avg_value
    from gold_metrics_1min
    where labels is null or (host_id = 'pod-1' and (labels ->> 'code') = '200')`);

    /** The largest relative difference in any minute but the first. */
    async function difference(job, name, query) {
      const range = { query, start: `${START + 120}`, end: `${START + MINUTES * 60}`, step: '60' };
      const { data } = await (await fetch(`${prometheus.url}/api/v1/query_range?${new URLSearchParams(range)}`)).json();
      const ours = rows.filter((row) => row.application_id === job && row.metric_name === name);
      expect(data.result[0].values).toHaveLength(MINUTES - 1);
      const ratios = data.result[0].values.map(
        ([time, value]) => ours.find((row) => row.end_second === time)?.avg_value / value,
      );
      return Math.max(...ratios.map((ratio) => Math.abs(ratio - 1)));
    }

    for (const [job, interval] of Object.entries(INTERVALS)) {
      // A range this long holds the sample before the minute, and so the same steps.
      for (const [name, query] of Object.entries(queries(job, '60001ms')))
        expect.soft(await difference(job, name, query), `${job} ${name}`).toBeLessThan(1e-6);
      // `rate` never extrapolates a counter to below zero, which shows if a reset is a long step ago. `irate` does not extrapolate.
      const measure = interval === 60 ? 'irate' : 'rate';
      for (const [name, query] of Object.entries(queries(`${job}-staggered`, `${60 + interval}s`, measure)))
        expect.soft(await difference(`${job}-staggered`, name, query), `${job}-staggered ${name}`).toBeLessThan(1e-6);
    }
  },
);
