import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { platinumAnswers } from '../../src/tables/platinum/platinum-answers.js';
import { firing, resolve, testLake } from '../support/lake.js';
import { startModelServer } from '../support/model-server.js';
import { scratchFolder } from '../support/scratch.js';

/** Makes the answers those of a version that hashed the facts differently. */
async function answerAsEarlierVersion(lake) {
  const opened = lake.open();
  await opened.writing('analysis', async (workspace) => {
    const [engine, table] = [await workspace.engine(), opened.table(platinumAnswers)];
    const base = await table.snapshot();
    const changed = "'old' || question_id as question_id, cast(null as varchar) as _revision";
    const add = await table.write(engine, `select * replace (${changed}) from (${await table.scanLatest(engine)})`);
    await table.commit(base, { operation: 'WRITE', add, remove: base.files });
  });
  rmSync(join(lake.folder, 'platinum_incidents'), { recursive: true });
}

test.each([
  ['group', ['live']],
  ['incident', []],
])('an upgrade that changes the id of each %s question asks nothing about what is over', async (per, again) => {
  const server = await startModelServer();
  const settings = { model: 'm', url: server.url, per };
  const lake = testLake({ analyze: settings });
  const of = (name) => ({ alert_type: name, application_id: name, host_id: name });
  lake.land([firing('01:00', of('quiet')), firing('10:00', of('done')), resolve('10:05', of('done'))]);
  lake.land([firing('23:00', of('live'))]);
  await lake.run();
  await answerAsEarlierVersion(lake);

  await lake.run();
  expect(server.requests.slice(3).map(({ prompt }) => /(\w+) triggered/.exec(prompt)[1])).toEqual(again);
  expect(await lake.column('select model from platinum_incidents where summary is not null')).toEqual(['m', 'm', 'm']);

  const prompt_file = join(scratchFolder(), 'prompt.md');
  writeFileSync(prompt_file, 'Another prompt: {{context}}');
  expect((await lake.run({ analyze: { ...settings, prompt_file } })).analyze.asked).toBe(3);
});
