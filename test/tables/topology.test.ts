import { expect, test } from 'vitest';
import { STAGES } from '../../src/pipeline/stages.js';
import { bulkEvents } from '../../src/scenarios/bulk.js';
import { at, firing, log, metric, testLake } from '../support/lake.js';
import { span, valuesOf } from './traces-support.js';

test('entities, their links and their health follow the events and the config', async () => {
  const lake = testLake({ topology: { dependencies: { api: ['db', 'ledger'] } } });
  const links = () =>
    valuesOf(
      lake,
      'select source_id, relation_type, target_id, is_declared, last_seen is not null from gold_relations order by 1, 3',
    );
  lake.land([
    metric('10:00'),
    firing('10:06', { severity: 'LOW' }),
    ...['10:10', '10:11', '10:12'].map((clock) => log(clock)),
    firing('10:16', { severity: 'CRITICAL' }),
    log('10:45'),
    metric('11:20'),
    span('10:01', 'api', 't/a'),
    span('10:01', 'db', 't/b<a', { pod_id: 'db-0', labels: { zone: 'z1' } }),
  ]);
  await lake.stages(STAGES);

  const entities = await lake.rows('select * from gold_entities order by entity_id');
  expect(entities.map(({ entity_id }) => entity_id)).toEqual([
    'host:h1',
    'pod:db-0',
    'service:api',
    'service:db',
    'zone:z1',
  ]);
  expect([entities[0].first_seen, entities[0].last_seen].map(Date.parse)).toEqual(
    [at('10:00'), at('11:20')].map(Date.parse),
  );
  const observed = (isDeclared) => [
    ['pod:db-0', 'runs_on', 'zone:z1', false, true],
    ['service:api', 'runs_on', 'host:h1', false, true],
    ['service:api', 'calls', 'service:db', isDeclared, true],
    ...(isDeclared ? [['service:api', 'calls', 'service:ledger', true, false]] : []),
    ['service:db', 'runs_on', 'pod:db-0', false, true],
    ['service:db', 'runs_on', 'zone:z1', false, true],
  ];
  expect(await links()).toEqual(observed(true));
  expect(
    await valuesOf(
      lake,
      `select strftime(window_start, '%H:%M'), status, previous_status, status_changed
      from gold_entity_snapshots where entity_id = 'host:h1' order by 1`,
    ),
  ).toEqual([
    ['10:00', 'healthy', null, false],
    ['10:05', 'degraded', 'healthy', true],
    ['10:10', 'degraded', 'degraded', false],
    ['10:15', 'critical', 'degraded', true],
    ['10:45', 'healthy', 'critical', true],
    ['11:20', 'healthy', null, false],
  ]);

  await lake.stages(['correlate'], { topology: { dependencies: {} } });
  expect(await links()).toEqual(observed(false));
});

test('bulk spans have their share, keep time order, and lie within their parents', () => {
  const options = { events: 20_000, services: 30, hosts: 2, duration: 600_000, start: 0, seed: 1, spans: 0.2 };
  const lines = [...bulkEvents(options)].join('').trimEnd().split('\n');
  const events = lines.map((line) => JSON.parse(line));
  const start = ({ timestamp }) => Date.parse(timestamp) + Number(timestamp.slice(23, -1)) / 1000;
  const end = (each) => start(each) + each.latency_ms;
  const spans = new Map(events.filter((each) => each.span_id).map((each) => [each.span_id, each]));
  const children = [...spans.values()].filter((each) => each.parent_span_id);
  const isInside = (child, parent = spans.get(child.parent_span_id)) =>
    parent.trace_id === child.trace_id && start(parent) < start(child) && end(child) < end(parent);

  expect(events).toHaveLength(options.events);
  expect(spans.size / events.length).toBeCloseTo(0.2, 2);
  expect(events.every((each, index) => index === 0 || start(each) >= start(events[index - 1]))).toBe(true);
  expect(children.length).toBeGreaterThan(spans.size / 2);
  expect(children.filter((child) => !isInside(child))).toEqual([]);
});
