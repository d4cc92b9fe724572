import { expect, test } from 'vitest';
import { scoreFile, scoreFiles } from '../../eval/nab.js';

const WINDOWS = [
  [200, 299],
  [700, 799],
];
const score = (detections) => scoreFiles([scoreFile(1000, WINDOWS, detections)]).score;

test.each([
  ['no detection', [], 0],
  ['each window at its start', [200, 700], 100],
  ['more detections inside a window', [250, 200, 200, 700], 100],
  ['one window of two', [200], 50],
  ['the middle of a window', [250], 25 * (1 + Math.tanh(1.25) / Math.tanh(2.5))],
  ['a detection in the first 15%', [149], 0],
  ['a false alarm before any window', [150], -2.75],
  ['a false alarm one width after a window', [398], -2.75 * Math.tanh(2.5)],
  ['a false alarm long after a window', [650], -2.75],
])('NAB scores %s', (_, detections, expected) => {
  expect(score(detections)).toBeCloseTo(expected, 10);
});

test('at most 750 rows go unscored', () => {
  expect(scoreFile(10_000, [], [749, 750]).falseAlarms).toBe(1);
});
