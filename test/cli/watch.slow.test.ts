import { expect, test, vi } from 'vitest';
import { startCli } from '../support/cli.js';
import { firing, metric, testLake } from '../support/lake.js';
import { startModelServer } from '../support/model-server.js';

const eventually = (check) => vi.waitFor(check, { timeout: 40_000, interval: 250 });
const inSeconds = (seconds) => new Date(Date.now() + seconds * 1000).toISOString();

test('watching: batches are bounded, a slow model holds nothing up, open windows wait, and SIGTERM stops cleanly', async () => {
  const server = await startModelServer(({ prompt }) => (prompt.includes('slow triggered') ? 'hang' : undefined));
  const lake = testLake();
  lake.land([metric('10:00'), 'bad']);
  lake.land([metric('10:01')]);
  const flags = ['--trigger-interval', '100ms', '--max-files-per-trigger', '1', '--window', '1s', '--watermark', '1s'];
  const { child, output, done } = startCli([
    'run-all',
    '--watch',
    '--lake',
    lake.folder,
    '--model',
    'm',
    '--llm-url',
    server.url,
    ...flags,
  ]);
  try {
    await eventually(() =>
      expect(output.stderr).toMatch(/batch 1: total=2 valid=1 rejected=1 .*lag=\d[\s\S]*batch 2: total=1 /),
    );

    // Nothing more arrives after this window, and it is sent all the same.
    const closing = inSeconds(2);
    lake.land([firing('', { timestamp: closing }), firing('', { timestamp: inSeconds(3600), alert_type: 'open' })]);
    await server.received(1);
    expect(Date.now()).toBeGreaterThan(Date.parse(closing) + 1000);

    lake.land([firing('09:00', { alert_type: 'slow' })]);
    await server.received(2);
    lake.land([firing('08:00', { alert_type: 'later' })]);
    await eventually(() => expect(output.stderr).toContain('incidents=4'));
  } finally {
    child.kill('SIGTERM');
  }
  expect(await done).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/^Stopped after 5 batches: 6 events, 1 rejected/),
  });
  expect(server.requests.map(({ prompt }) => /(\w+) triggered/.exec(prompt)[1])).toEqual(['cpu_high', 'slow']);
  expect(
    await lake.column(
      "select analyzer from platinum_incidents where alert_type in ('cpu_high', 'open') order by alert_type",
    ),
  ).toEqual(['ollama', 'rules']);
});
