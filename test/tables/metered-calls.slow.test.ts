import { expect, test } from 'vitest';
import { STAGES } from '../../src/pipeline/stages.js';
import { deployment, firing, metric, testLake } from '../support/lake.js';
import { valuesOf } from './traces-support.js';

test('a metric of calls links services, and makes a dependency a suspect', async () => {
  const calls = (clock, application_id, namespace, labels) =>
    metric(clock, { application_id, namespace, metric_name: 'dependency_request_rate', labels });
  const deployed = (application_id, namespace) => deployment('10:00', { application_id, namespace, version: '2' });
  const lake = testLake();
  lake.land([
    calls('10:05', 'orders', 'shop', { callee: 'payments', callee_namespace: 'pay' }),
    // A service graph knows no namespaces.
    calls('10:05', 'payments', undefined, { callee: 'ledger' }),
    calls('09:00', 'orders', 'shop', { callee: 'legacy' }),
    metric('10:05', { application_id: 'orders', namespace: 'shop', labels: { callee: 'mail' } }),
    deployed('payments', 'pay'),
    deployed('ledger', 'books'),
    deployed('legacy', 'shop'),
    deployed('mail', 'shop'),
    firing('10:07', { application_id: 'orders', namespace: 'shop' }),
  ]);
  await lake.stages(STAGES);

  const links = "select source_name, target_name from gold_relations where relation_type = 'calls' order by 1, 2";
  expect(await valuesOf(lake, links)).toEqual([
    ['orders', 'legacy'],
    ['orders', 'payments'],
    ['payments', 'ledger'],
  ]);
  const suspects = "select namespace, application_id from gold_suspects where application_id <> 'orders' order by 1";
  expect(await valuesOf(lake, suspects)).toEqual([
    ['books', 'ledger'],
    ['pay', 'payments'],
  ]);
});
