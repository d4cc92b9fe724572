import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { envelope } from '../../src/sources/events/envelope.js';
import { FORMATS } from '../../src/sources/formats/index.js';
import { at, testLake } from '../support/lake.js';
import * as vendor from './fixtures.js';

const { alert, webhook } = vendor;
const received = (body, clock) => envelope(JSON.stringify(body), at(clock));
const disk = (mountpoint) => alert({ service: 'disks', alertname: 'lowspace', mountpoint });
const pair = (instance, more) => alert({ service: 'pair', instance }, more);
const shuffled = {
  labels: { service: 'order', alertname: 'x' },
  annotations: { summary: 'one' },
  startsAt: at('10:00'),
};

let [summary, silver, bronze, gold] = [];
beforeAll(async () => {
  const folder = mkdtempSync(join(tmpdir(), 'alertpipe-test-'));
  const lake = testLake({}, join(folder, 'lake'));
  lake.land([
    webhook([disk('/var'), disk('/opt')]),
    shuffled,
    { labels: { alertname: 'x', service: 'order' }, annotations: { summary: 'two' }, startsAt: at('10:01') },
    webhook([alert({ service: 'zero' })]),
    [
      alert(
        { service: 'zero' },
        { status: { state: 'active' }, updatedAt: at('10:01'), endsAt: '2099-01-01T00:00:00Z' },
      ),
    ],
    webhook([pair('a'), pair('b')]),
    webhook([pair('a', { status: 'resolved', endsAt: at('10:02') }), pair('b')]),
    received(webhook([alert()]), '10:00'),
    received(webhook([alert()]), '14:00'),
    vendor.deploymentStatus('pending'),
    vendor.deploymentStatus('success'),
    vendor.pagerdutyTrigger({ group: 'paged' }),
    vendor.pagerdutyTrigger({ group: 'other team' }, { routing_key: 'R0UT1NG2' }),
    vendor.pagerdutyEvent('resolve'),
    vendor.sns(vendor.snsAlarm()),
    vendor.opsgenie('Create'),
    JSON.stringify(vendor.opsgenie('Close')).replace(/"(\d{19})"/, '$1'),
    vendor.otlpMetrics([{ name: 'g', gauge: { dataPoints: [vendor.point({ asInt: '1' })] } }]),
    { time: at('09:59'), level: 'error', service: 'payments-api', msg: 'boom', err: { code: 'E1' } },
  ]);
  summary = await lake.run();
  silver = await lake.rows('select * from silver_alerts order by window_start, host_id');
  bronze = await lake.rows('select * from bronze_events');
  gold = await lake.rows("select * from gold_incidents where application_id = 'payments-api' order by alert_timestamp");
  return () => rmSync(folder, { recursive: true, force: true });
});

const rowsOf = (service) => silver.filter((row) => row.application_id === service);

test('one file can mix formats', () => {
  expect(summary.ingest.rejected).toBe(0);
  expect(bronze).toHaveLength(22);
  expect(JSON.parse(gold[0].correlated_deployments)).toMatchObject([{ deployment_id: '42', version: 'abc123' }]);
  expect(JSON.parse(gold[0].error_summary)).toEqual({ E1: 1 });
});

test('two disks are two alerts', () => expect(rowsOf('disks')).toHaveLength(2));

test('key order and annotations make no new alert', () => {
  expect(rowsOf('order')).toMatchObject([{ suppressed_count: 1 }]);
});

test('neither year 0001 nor an expiry is stored as a time', () => {
  expect(rowsOf('zero')).toMatchObject([{ status: 'firing', suppressed_count: 1 }]);
  const columns = JSON.stringify([bronze, silver], (key, value) => (key === '_raw' ? undefined : value));
  expect(columns).not.toMatch(/"0001-|"2099-/);
});

test('one recovery leaves the other alert open', () => {
  expect(rowsOf('pair').map((row) => row.status)).toEqual(['resolved', 'firing']);
});

test('a repeat is in the window in which it was received, as the same episode', () => {
  const [first, repeat] = rowsOf('payments-api');
  expect([repeat.window_start, repeat.alert_id]).toEqual([at('14:00'), first.alert_id]);
});

test('a resolve finds its own alert, and the routing key is not stored', () => {
  expect(['paged', 'other team', 'mailer'].map((name) => rowsOf(name)[0].status)).toEqual([
    'resolved',
    'firing',
    'resolved',
  ]);
  expect(JSON.stringify(bronze)).not.toContain('R0UT1NG');
});

test.each(FORMATS.map((format) => [format.name, format]))('%s, when forced, drops no foreign record', (_, format) => {
  for (const record of [{}, { alerts: 7, event: [], payload: 'x', alert: null, Records: [null], deployment: 1 }]) {
    expect(format.map(record, { warn() {} })).toHaveLength(1);
  }
});
