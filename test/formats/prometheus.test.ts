import { describe, expect, it } from 'vitest';
import { labelFingerprint } from '../../src/sources/formats/label-fingerprint.js';
import { formatOf, read, stored } from './read.js';

const TEN = Date.parse('2026-03-02T10:00:00Z') / 1000;
const reply = (data, more = {}) => ({ status: 'success', data, ...more });
const matrix = (...result) => reply({ resultType: 'matrix', result });
const minutely = (metric, values) => ({ metric, values: values.map((value, at) => [TEN + 60 * at, String(value)]) });
const kindOf = (metric, values) => read(matrix(minutely(metric, values))).event.labels?.metric_kind;

describe('a query reply', () => {
  it('gives an event for each sample, under the workload that the labels are about', () => {
    const labels = { job: 'kube-state-metrics', namespace: 'shop', pod: 'orders-7d9f8c6b5-x2k4p' };
    const { format, events, mapped } = read(matrix(minutely({ __name__: 'kube_pod_ready', ...labels }, [1, 0])));
    expect(format).toBe('prometheus');
    expect(events).toMatchObject([
      { metric_name: 'kube_pod_ready', application_id: 'orders', timestamp: stored('10:00'), metric_value: 1 },
      { namespace: 'shop', timestamp: stored('10:01'), metric_value: 0 },
    ]);
    expect(events[0].labels).toEqual(labels);
    expect(read(mapped[1].part).events).toEqual([events[1]]);
  });

  it('reads a vector to the millisecond', () => {
    const result = [{ metric: { __name__: 'up', job: 'api' }, value: [TEN + 0.781, '1e+00'] }];
    expect(read(reply({ resultType: 'vector', result })).events).toMatchObject([
      { timestamp: stored('10:00:00.781'), metric_value: 1, application_id: 'api' },
    ]);
  });

  it('keeps NaN and infinities as logs, and rejects only the sample that is broken', () => {
    const series = minutely({ __name__: 'ratio' }, ['NaN', '+Inf', '-Inf', 'high', 2]);
    series.values.push([TEN * 1000, '1'], 'x');
    expect(read(matrix(series, 5)).events).toMatchObject([
      { event_type: 'log', message: 'ratio has no reading: NaN' },
      { event_type: 'log', message: 'ratio has no reading: +Inf' },
      { event_type: 'log', message: 'ratio has no reading: -Inf' },
      expect.stringContaining('must be a finite number'),
      { metric_value: 2 },
      expect.stringContaining('epoch seconds'),
      expect.stringContaining('epoch seconds'),
      expect.stringContaining('a series needs'),
    ]);
  });

  it('tells counters by their names, unless they keep falling', () => {
    expect(kindOf({ __name__: 'requests_total' }, [5, 9, 1, 4])).toBe('counter');
    expect(kindOf({ __name__: 'wait_bucket', le: '1' }, [1, 2])).toBe('counter');
    expect(kindOf({ __name__: 'tokens_in_bucket' }, [1, 2])).toBeUndefined();
    expect(kindOf({ __name__: 'job:requests_total:rate5m' }, [1, 2])).toBeUndefined();
    expect(kindOf({ __name__: 'threads_count' }, [5, 4, 6, 5, 7, 3])).toBeUndefined();
  });

  it('reads the count and sum of a native histogram, and says that its buckets are not', () => {
    const histograms = [[TEN, { count: '4', sum: '1.5', buckets: [[0, '0.25', '0.5', '4']] }]];
    const { events, warnings } = read(matrix({ metric: { __name__: 'wait' }, histograms }));
    expect(events).toMatchObject([
      { metric_name: 'wait_count', metric_value: 4, labels: { metric_kind: 'counter' } },
      { metric_name: 'wait_sum', metric_value: 1.5, labels: { metric_kind: 'counter' } },
    ]);
    expect(warnings).toEqual([expect.stringContaining('wait is a native histogram')]);
  });

  it("passes on the server's error and warnings", () => {
    const error = { status: 'error', errorType: 'bad_data', error: 'exceeded maximum resolution' };
    expect(read(error).events).toEqual([expect.stringContaining('bad_data: exceeded maximum resolution')]);
    expect(read({ ...matrix(), warnings: ['store is down'], isPartial: true }).warnings).toEqual([
      expect.stringContaining('store is down'),
      expect.stringContaining('partial'),
      'the query matched no series',
    ]);
  });

  it('leaves records that only look alike to other formats', () => {
    const log = {
      time: '2026-03-02T10:00:00Z',
      level: 'error',
      msg: 'no',
      status: 'error',
      errorType: 'E',
      error: 'x',
    };
    expect(formatOf(log).name).toBe('app-log');
    expect(formatOf(reply({ alerts: [{ labels: { alertname: 'A' }, startsAt: log.time }] }))).toBeUndefined();
    expect(formatOf(reply({ groups: [{ name: 'admins' }] }))).toBeUndefined();
  });
});

describe('a reply of ALERTS', () => {
  const labels = { alertname: 'Down', job: 'api' };
  const during = (metric, minutes, value = 1) => ({
    metric: { ...labels, ...metric },
    values: minutes.map((minute) => [TEN + 60 * minute, String(value)]),
  });
  const inState = (alertstate, minutes) => during({ __name__: 'ALERTS', alertstate }, minutes);
  const activeSinceTen = (minutes) => during({ __name__: 'ALERTS_FOR_STATE' }, minutes, TEN);
  const told = (...result) =>
    read(matrix(...result)).events.map(({ status, message, timestamp, starts_at }) =>
      [status ?? message, timestamp.slice(11, 16), starts_at?.slice(11, 16)].join(' ').trim(),
    );

  it('gives episodes, which a missed step does not end and the end of the reply leaves open', () => {
    expect(told(inState('firing', [1, 2, 4, 5, 20, 21]), inState('pending', [0]))).toEqual([
      'Down is pending 10:00',
      'firing 10:01 10:01',
      'resolved 10:06 10:01',
      'firing 10:20 10:20',
      'firing 10:21 10:20',
    ]);
    expect(read(matrix(inState('firing', [1]))).event.fingerprint).toBe(labelFingerprint(labels));
  });

  it('follows a long step, and repeats a long episode', () => {
    const expected = ['10:00', '11:00', '12:00'].map((clock) => `firing ${clock} 10:00`);
    expect(told(inState('firing', [0, 30, 60, 90, 120]))).toEqual(expected);
  });

  it('bridges a restart by ALERTS_FOR_STATE, which alone fires nothing', () => {
    const minutes = [1, 2, 3, 20, 21];
    expect(told(inState('firing', minutes), activeSinceTen(minutes))).toEqual([
      'firing 10:01 10:01',
      'firing 10:21 10:01',
    ]);
    expect(told(activeSinceTen(minutes))).toEqual(['Down is pending or firing 10:01']);
  });
});

describe('active alerts', () => {
  const labels = { alertname: 'HighCPU', job: 'shop', severity: 'critical' };
  const alert = { labels, annotations: { summary: 'Hot' }, activeAt: '2026-03-02T10:00:00Z', value: '9.7e+01' };

  it('fire only in the state firing', () => {
    const alerts = ['firing', 'pending', 'asleep'].map((state) => ({ ...alert, state }));
    expect(read(reply({ alerts })).events).toMatchObject([
      {
        event_type: 'alert',
        application_id: 'shop',
        severity: 'CRITICAL',
        fingerprint: labelFingerprint(labels),
        current_value: 97,
        message: 'Hot',
        timestamp: stored('10:00'),
        starts_at: stored('10:00'),
      },
      { event_type: 'log', message: 'HighCPU is pending' },
      expect.stringContaining('not "asleep"'),
    ]);
  });

  it("start after their rule's `for` in a rules reply, and are heard at its last evaluation", () => {
    const rule = { query: 'cpu > 90', duration: 300, keepFiringFor: 0, lastEvaluation: '2026-03-02T10:20:00Z' };
    const rules = [
      { ...rule, alerts: [{ ...alert, state: 'firing' }] },
      { ...rule, alerts: [] },
      { type: 'recording' },
    ];
    const { events, mapped } = read(reply({ groups: [{ rules }] }));
    expect(events).toMatchObject([
      {
        timestamp: stored('10:20'),
        starts_at: stored('10:05'),
        annotations: { rule_expr: 'cpu > 90', rule_for: '300', rule_keep_firing_for: '0', active_at: alert.activeAt },
      },
    ]);
    expect(read(mapped[0].toRecord()).events).toEqual(events);
  });
});
