import { describe, expect, it } from 'vitest';
import { conditionsOf } from '../../../src/sources/prometheus/promql.js';

describe('the conditions of a rule', () => {
  it.each([
    ['up == 0', 'up', 0],
    ['0.1 > free / size', 'free / size', 0.1],
    ['((errors / total)) > (14.4 * (1 - 0.5))', 'errors / total', 7.2],
    ['celsius < -(2 ^ 3)', 'celsius', -8],
    ['celsius < -5', 'celsius', -5],
    ['time() - last_run > 1h30m', 'time() - last_run', 5400],
    ['bytes >= 1_000 * 0x1d', 'bytes', 29_000],
    ['ratio > 5e-2 and on (job) total > 1', 'ratio', 0.05],
    ['(ratio > 0.5) unless draining == 1', 'ratio', 0.5],
    ['(ratio and total > 1) > 0.5', 'ratio', 0.5],
    ['0 < days_left < 7', 'days_left', 7],
    ['(load > bool 4) == 1', 'load', 4],
    ['load > bool 4', 'load > bool 4', undefined],
    ['load < Inf', 'load', undefined],
    ['absent(up{job="api"} == 1)', 'absent(up{job="api"} == 1)', undefined],
    ['errors{path="a > 1 or b"} > 2', 'errors{path="a > 1 or b"}', 2],
    ['# slow\n( # why\n  lag # seconds\n) > # limit\n 30 # end', 'lag', 30],
    ['used > 0.9 * quota', 'used', '(used) * 0 + (0.9 * quota)'],
    ['scalar(quota) < used', 'used', '(used) * 0 + (scalar(quota))'],
    ['used > on (team) group_left quota', 'used', '(used) * 0 + on (team) group_left () (quota)'],
  ])('%s', async (expression, measured, threshold) => {
    expect(await conditionsOf(expression)).toEqual([{ measured, threshold, firing: expect.any(String) }]);
  });

  it('has one for each side of an or', async () => {
    expect(await conditionsOf('(fast > 14 and slow > 14) or day > 3 or absent(day)')).toEqual([
      { measured: 'fast', threshold: 14, firing: 'fast > 14 and slow > 14' },
      { measured: 'day', threshold: 3, firing: 'day > 3' },
      { measured: 'absent(day)', firing: 'absent(day)' },
    ]);
  });

  it.each(['up >', 'WITH (x = up) x > 1', 'rate(up[5m] > 1'])('has none for %s', async (expression) => {
    expect(await conditionsOf(expression)).toBeUndefined();
  });
});
