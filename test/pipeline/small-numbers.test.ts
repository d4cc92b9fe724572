import { expect, test } from 'vitest';
import { firing, metric, testLake } from '../support/lake.js';

test('the context text keeps the digits that matter', async () => {
  const cases = [
    [92.456, 80, '92.46 Threshold: 80.00'],
    [0.083, 0.05, '0.08 Threshold: 0.05'],
    [0, null, '0.00 Threshold: N/A'],
    [0.004, 0.001, '0.004 Threshold: 0.001'],
    [-0.0000125, 2.5e-9, '-0.0000125 Threshold: 2.5e-9'],
    [0.9985, 0.999, '0.9985 Threshold: 0.999'],
    [99.951, 99.95, '99.951 Threshold: 99.95'],
    [0.5, 0.015, '0.5 Threshold: 0.015'],
  ];
  const lake = testLake();
  lake.land([
    ...cases.map(([current_value, threshold], index) =>
      firing('10:00', { alert_type: `a${index}`, current_value, threshold }),
    ),
    metric('09:59', { metric_name: 'error_rate', metric_value: 0.00002 }),
  ]);
  await lake.run();
  const texts = await lake.column('select incident_context_text from gold_incidents order by alert_type');
  expect(texts.map((text) => /Current value: (.*)/.exec(text)[1])).toEqual(cases.map(([, , text]) => text));
  expect(texts[0]).toMatch(/Error rate max: 0\.00002\n.*error_rate: 0\.00002 to 0\.00002/s);
});
