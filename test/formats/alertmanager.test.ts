import { describe, expect, test } from 'vitest';
import { labelFingerprint } from '../../src/sources/formats/label-fingerprint.js';
import { at } from '../support/lake.js';
import { alert, NO_TIME, webhook } from './fixtures.js';
import { read, stored } from './read.js';

describe('Alertmanager', () => {
  test('an alert keeps its fingerprint, labels, words and numbers', () => {
    const labels = { instance: 'host-a:9100', severity: ' Warning', env: 'prod' };
    const annotations = { summary: 'busy', description: 'for 5 minutes', value: '92.5', threshold: '90' };
    expect(read(webhook([alert(labels, { annotations, fingerprint: 'f1' })])).event).toEqual({
      event_type: 'alert',
      timestamp: stored('10:00'),
      starts_at: stored('10:00'),
      annotations,
      application_id: 'payments-api',
      host_id: 'host-a',
      environment: 'prod',
      labels: { ...alert(labels).labels, severity: 'Warning' },
      alert_type: 'cpu_high',
      alert_id: `f1-${Date.parse(at('10:00'))}`,
      fingerprint: 'f1',
      severity: 'MEDIUM',
      status: 'firing',
      threshold: 90,
      current_value: 92.5,
      message: 'busy\nfor 5 minutes',
    });
  });

  test.each(['92%', '', '+Inf', 'NaN'])('the value "%s" is left out and the alert kept', (value) => {
    const { event } = read(alert({}, { annotations: { value } }));
    expect([event.alert_type, event.current_value]).toEqual(['cpu_high', undefined]);
  });

  test('each alert has its own status, and the receive time comes before its start or end', () => {
    const body = webhook([alert(), alert({}, { status: ' RESOLVED ', endsAt: at('10:09') })]);
    const states = (receivedAt) => read(body, receivedAt).events.map(({ status, timestamp }) => [status, timestamp]);
    expect(states()).toEqual([
      ['firing', stored('10:00')],
      ['resolved', stored('10:09')],
    ]);
    expect(states(at('14:00'))).toEqual([
      ['firing', stored('14:00')],
      ['resolved', stored('14:00')],
    ]);
  });

  test('an episode has one id however its start is spelled', () => {
    const id = (startsAt) => read(alert({}, { startsAt })).event.alert_id;
    expect(id('2026-03-02T15:30:00.123456789+05:30')).toBe(id(at('10:00:00.123')));
    expect(id(at('11:00'))).not.toBe(id(at('10:00')));
  });

  test('an item of the API fires at updatedAt, silenced or not', () => {
    const item = alert({}, { status: { state: 'suppressed' }, updatedAt: at('10:04'), endsAt: at('10:09') });
    expect(read(item, at('10:30')).event).toMatchObject({ status: 'firing', timestamp: stored('10:04') });
  });

  test('a posted alert is resolved only once its end is known to have passed', () => {
    const posted = { labels: alert().labels, startsAt: at('10:00'), endsAt: at('10:04') };
    expect(read(posted, at('10:01')).event).toMatchObject({ status: 'firing', timestamp: stored('10:01') });
    expect(read(posted, at('10:05')).event.status).toBe('resolved');
    expect(read(posted)).toMatchObject({ event: { status: 'firing' }, warnings: [expect.stringContaining('expiry')] });
    expect(read({ labels: posted.labels }).event).toMatchObject({ status: 'firing', untimed: true });
    expect(read(alert({}, { startsAt: NO_TIME })).event.untimed).toBe(true);
  });

  test.each([
    [{ app: 'a', job: 'j' }, 'a'],
    [{ job: 'j', namespace: 'n' }, 'j'],
    [{ service: 'prom-kube-state-metrics', job: 'kube-state-metrics', namespace: 'n' }, 'n'],
    [{ instance: '[::1]:9100' }, '[::1]'],
    [{}, 'unknown'],
  ])('the service of %j is %s', (labels, service) => {
    expect(read({ labels, startsAt: at('10:00') }).event.application_id).toBe(service);
  });

  test('a missing fingerprint is the one Alertmanager would give', () => {
    expect(labelFingerprint({})).toBe('cbf29ce484222325');
    expect(read(alert({ empty: '' }, { fingerprint: '' })).event.fingerprint).toBe('5d0c78317bf5911b');
  });

  test('cut alerts are reported, and a broken alert costs only itself', () => {
    const { events, warnings, mapped } = read(webhook([alert(), 7], { truncatedAlerts: 3 }));
    expect(warnings).toEqual([expect.stringMatching(/left 3 .*max_alerts/)]);
    expect(events).toMatchObject([{ status: 'firing' }, expect.stringContaining('labels')]);
    expect(read(mapped[0].toRecord())).toMatchObject({ events: [events[0]], warnings: [] });
  });
});

describe('Grafana', () => {
  const body = (labels, more) => webhook([alert(labels, { fingerprint: 'g1', ...more })], { version: '1', orgId: 1 });

  test.each([
    [{ B: 44.2, C: 1 }, 44.2],
    [{ A: 44.2, B: '44.2', C: 1 }, 44.2],
    [{ A: 3, B: 44.2, C: 1 }, undefined],
    [{ C: 1 }, undefined],
    [null, undefined],
  ])('the reading in %j is %s', (values, reading) => {
    const { format, event } = read(body({}, { values }));
    expect([format, event.fingerprint, event.current_value]).toEqual(['grafana', 'g1', reading]);
  });

  test('a failed query names its rule', () => {
    const { event } = read(body({ alertname: 'DatasourceNoData', rulename: 'Lag' }));
    expect(event.alert_type).toBe('DatasourceNoData: Lag');
  });
});
