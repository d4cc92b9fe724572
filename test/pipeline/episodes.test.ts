import { expect, test } from 'vitest';
import { duckdbDialect } from '../../src/engine/duckdb/dialect.js';
import { explain } from '../../src/index.js';
import { findIncident } from '../../src/queries/incidents.js';
import { deliveriesQuery } from '../../src/tables/alerts/deliveries.js';
import { at, firing, metric, testLake } from '../support/lake.js';

const RUNBOOK = 'https://runbooks.example/cpu?a=1&b=2';

/** An Alertmanager webhook about the service `name`, received at `heard`. With an `end`, it is a resolve. */
const sent = (name, heard, start, end) => ({
  alertpipe_received_at: at(heard),
  body: {
    receiver: 'r',
    alerts: [
      {
        status: end ? 'resolved' : 'firing',
        fingerprint: name,
        labels: { alertname: 'HighCPU', service: name },
        annotations: { runbook_url: RUNBOOK },
        generatorURL: 'http://prometheus.example/graph',
        startsAt: at(start),
        endsAt: end ? at(end) : '0001-01-01T00:00:00Z',
      },
    ],
  },
});

const datadog = (heard, alert_transition, alert_cycle_key) => ({
  date: at(heard),
  alert_id: '7',
  alert_title: 'CPU',
  tags: 'service:by-id',
  alert_transition,
  alert_cycle_key,
});

/** For each service: what is heard, and then each of its groups' status, end, and whether it flaps. */
const CASES = {
  'old-resolve': [
    [
      ['10:00', '10:00'],
      ['10:02', '10:00', '10:01'],
      ['10:03', '10:03'],
      ['10:04', '10:00', '10:01'],
    ],
    'firing',
  ],
  'old-resolve-alone': [
    [
      ['10:03', '10:03'],
      ['10:04', '10:00', '10:01'],
      ['13:00', '10:00', '10:01'],
    ],
    'firing',
  ],
  crossed: [
    [
      ['10:00', '10:00'],
      ['10:04:55', '10:00', '10:04'],
      ['10:05:10', '10:00'],
      ['10:10', '10:00', '10:04'],
      ['10:10:10', '10:00'],
    ],
    'resolved 10:04',
  ],
  'stale-then-resolved': [
    [
      ['10:00', '10:00'],
      ['10:05', '10:00', '10:04'],
      ['10:08', '10:00'],
      ['10:13', '10:00', '10:04'],
    ],
    'resolved 10:04',
  ],
  'back-soon': [
    [
      ['10:00', '10:00'],
      ['10:05', '10:00', '10:04'],
      ['10:08', '10:00'],
    ],
    'firing',
  ],
  'back-late': [
    [
      ['10:00', '10:00'],
      ['10:05', '10:00', '10:04'],
      ['10:20', '10:00'],
    ],
    'firing',
  ],
  'lost-resolve': [
    [
      ['03:00', '03:00'],
      ['10:01', '10:00'],
    ],
    'resolved 10:00, firing',
  ],
  'late-resolve': [
    [
      ['03:00', '03:00'],
      ['10:01', '10:00'],
      ['10:02', '03:00', '09:00'],
    ],
    'resolved 09:00, firing',
  ],
  flaps: [
    [
      ['10:00', '10:00'],
      ['10:06', '10:06'],
      ['10:12', '10:12'],
    ],
    'firing flapping',
  ],
  'fast-clock': [
    [
      ['10:00', '23:00'],
      ['10:02', '23:00', '23:01'],
      ['10:05', '10:05'],
    ],
    'firing',
  ],
};

const EVENTS = [
  ...Object.entries(CASES).flatMap(([name, [heard]]) =>
    heard.map(([time, start, end]) => sent(name, time, start, end)),
  ),
  // Time has passed once two sources say so.
  metric('13:00'),
  datadog('10:00', 'Triggered', 'a'),
  datadog('10:01', 'Recovered', 'a'),
  datadog('10:02', 'Triggered', 'b'),
  datadog('10:03', 'Recovered', 'a'),
  firing('10:00', { application_id: 'by-key', fingerprint: 'u1', runbook_url: 'javascript:alert(1)' }),
  { event_type: 'alert', timestamp: at('10:02'), fingerprint: 'u1', status: 'cleared' },
];

async function groupsOf(lake) {
  const rows = await lake.rows(`
    select services->>0 as service,
      string_agg(concat_ws(' ', status, strftime(resolved_at at time zone 'UTC', '%H:%M'), if(is_flapping, 'flapping', null)), ', ' order by start_time) as said
    from gold_incident_groups group by all`);
  return Object.fromEntries(rows.map(({ service, said }) => [service, said]));
}

test('state belongs to the episode, though each resolve arrives in a run before its firing', async () => {
  const lake = testLake();
  const isFiring = (event) => !/resolved|Recovered|cleared/.test(JSON.stringify(event));
  for (const part of [EVENTS.filter((event) => !isFiring(event)), EVENTS.filter(isFiring)]) {
    lake.land(part);
    await lake.run();
  }
  expect(await groupsOf(lake)).toEqual({
    ...Object.fromEntries(Object.entries(CASES).map(([name, [, expected]]) => [name, expected])),
    'by-id': 'firing',
    'by-key': 'resolved 10:02',
  });
  expect(await lake.column("select status from silver_alerts where fingerprint like 'old-resolve%'")).toEqual([
    'firing',
    'firing',
  ]);
  expect(
    await lake.rows(`
      select fingerprint, strftime(ends_at at time zone 'UTC', '%H:%M') as ends, ended_by, deliveries, runbook_url
      from silver_episodes where fingerprint in ('crossed', 'flaps', 'lost-resolve') and ends_at is not null
      order by fingerprint, starts_at`),
  ).toEqual([
    { fingerprint: 'crossed', ends: '10:04', ended_by: 'resolve', deliveries: 5, runbook_url: RUNBOOK },
    { fingerprint: 'flaps', ends: '10:06', ended_by: 'newer episode', deliveries: 1, runbook_url: RUNBOOK },
    { fingerprint: 'flaps', ends: '10:12', ended_by: 'newer episode', deliveries: 1, runbook_url: RUNBOOK },
    { fingerprint: 'lost-resolve', ends: '03:00', ended_by: 'expiry', deliveries: 1, runbook_url: RUNBOOK },
  ]);

  const outcomes = async (name) =>
    (await explain(lake.open(), `${name}-${Date.parse(at('10:00'))}`)).events.map(({ outcome }) => outcome);
  expect(await outcomes('old-resolve')).toEqual(['kept', 'applied', 'stale']);
  expect(await outcomes('stale-then-resolved')).toEqual(['kept', 'applied', 'stale', 'applied']);

  const shown = async (fingerprint) =>
    findIncident(
      lake.open(),
      (await lake.column(`select incident_id from gold_incidents where fingerprint = '${fingerprint}'`))[0],
    );
  expect(await shown('flaps')).toMatchObject({ runbook: RUNBOOK, source_url: 'http://prometheus.example/graph' });
  expect(await shown('u1')).toMatchObject({ runbook: undefined, runbook_url: 'javascript:alert(1)' });

  // Release 250721d stored the same rows, without these columns.
  const added = ['starts_at', 'ends_at', 'annotations', 'runbook_url', 'source_url'];
  const blanked = added.map((name) => `if(_format is null, ${name}, null) as ${name}`);
  const judged = (columns) =>
    lake.rows(`
      with events as (select ${columns} from bronze_events where event_type = 'alert')
      select * from (${deliveriesQuery(duckdbDialect, ['alert_type'], 'events', added.slice(2))}) order by all`);
  expect(await judged(`* replace (${blanked})`)).toEqual(await judged('*'));
});

test('a stale firing that no resolve follows opens its group once time has passed', async () => {
  const lake = testLake();
  lake.land(CASES['back-soon'][0].map(([time, start, end]) => sent('api', time, start, end)));
  await lake.run();
  expect(await groupsOf(lake)).toEqual({ api: 'resolved 10:04' });
  lake.land(
    ['10:15', '10:20', '10:25', '10:30'].flatMap((time) => [
      metric(time),
      metric(time, { application_id: 'db', host_id: 'h2' }),
    ]),
  );
  await lake.run();
  expect(await groupsOf(lake)).toEqual({ api: 'firing' });
});
