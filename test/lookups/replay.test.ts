import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { defaultConfig } from '../../src/config/config.js';
import { replayScenario } from '../../src/scenarios/replay.js';
import { scratchFolder } from '../support/scratch.js';

// The audit example passes with the other shipped scenarios, in test/scenarios.

test('a scenario fails on a lookup that it does not expect to fail, and on other requests in any run', async () => {
  const file = join(scratchFolder(), 'api.yaml');
  writeFileSync(
    file,
    `events: [{ event_type: record, timestamp: 2026-03-02T10:00:00Z, host_id: a }]
config: { lookups: { hosts: { from: bronze_events, key: host_id, url: 'https://api.test/hosts/{host_id}' } } }
api: [{ path: /hosts/a, status: 400, times: 1 }, { path: '/hosts/{name}', body: ['{name}'] }]
expect: [{ table: hosts, rows: [] }]
later_runs:
  - requests: [/hosts/b]
    expect: [{ table: hosts, rows: [{ reply: [a] }] }]`,
  );
  expect((await replayScenario(file, { base: defaultConfig() })).failures).toEqual([
    { message: expect.stringMatching(/hosts failed for 1 key.*400/), details: [] },
    { message: `${file}:6: the API had other requests`, details: ['- /hosts/b', '+ /hosts/a'] },
  ]);
});
