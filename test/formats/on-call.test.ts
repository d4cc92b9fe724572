import { describe, expect, test } from 'vitest';
import { at } from '../support/lake.js';
import { opsgenie, pagerdutyEvent, pagerdutyTrigger } from './fixtures.js';
import { read, stored } from './read.js';

describe('PagerDuty events', () => {
  const fingerprint = (record) => read(record).event.fingerprint;

  test('a trigger', () => {
    const payload = { group: 'api', component: 'jvm', class: 'cpu', custom_details: { value: 0.9, env: 'prod' } };
    expect(read(pagerdutyTrigger(payload, { event_action: ' Trigger' })).event).toMatchObject({
      timestamp: stored('10:00'),
      application_id: 'api',
      host_id: 'h1',
      environment: 'prod',
      alert_type: 'cpu',
      severity: 'HIGH',
      status: 'firing',
      current_value: 0.9,
      message: 'CPU high',
    });
    expect(read(pagerdutyTrigger({ timestamp: undefined })).event.untimed).toBe(true);
  });

  test('a bare resolve or acknowledge gives the key of its trigger and nothing else', () => {
    const key = { event_type: 'alert', fingerprint: fingerprint(pagerdutyTrigger()) };
    expect(read(pagerdutyEvent('resolve')).event).toEqual({ ...key, status: 'resolved', untimed: true });
    expect(read(pagerdutyEvent('acknowledge'), at('10:02')).mapped).toEqual([
      { event: { ...key, status: 'acknowledged', timestamp: at('10:02') } },
    ]);
  });

  test('a key holds within its routing key, and a trigger with none is new', () => {
    expect(fingerprint(pagerdutyTrigger({}, { routing_key: 'other' }))).not.toBe(fingerprint(pagerdutyTrigger()));
    const keyless = (clock) => fingerprint(pagerdutyTrigger({ timestamp: at(clock) }, { dedup_key: '' }));
    expect(keyless('10:00')).not.toBe(keyless('10:01'));
  });

  test.each([
    [pagerdutyEvent('snooze'), 'must be trigger, acknowledge or resolve'],
    [pagerdutyTrigger({}, { event_action: undefined }), 'must be trigger'],
    [pagerdutyEvent('trigger'), 'needs payload.summary'],
    [pagerdutyEvent('resolve', { dedup_key: '' }), 'needs the dedup_key'],
  ])('%j is a fault', (record, reason) => expect(read(record).event).toContain(reason));

  test('a change event is a deployment', () => {
    const payload = { summary: 'Build 7', timestamp: at('09:00'), custom_details: { service: 'api', version: 'v7' } };
    expect(read({ routing_key: 'R', payload }).event).toMatchObject({
      event_type: 'deployment',
      application_id: 'api',
      deployment_id: 'Build 7',
      version: 'v7',
    });
  });
});

describe('PagerDuty webhooks', () => {
  const incident = { id: 'Q1', type: 'incident', status: 'triggered', title: 'Down', created_at: at('09:00') };
  const event = (event_type, more = {}) => {
    const data = { ...incident, service: { summary: 'api' }, priority: null, urgency: 'high', ...more };
    return read({ event: { id: 'e1', event_type, occurred_at: at('10:00'), agent: null, data } }).event;
  };

  test.each([
    ['incident.triggered', 'firing'],
    ['incident.reopened', 'firing'],
    ['incident.unacknowledged', 'firing'],
    ['incident.acknowledged', 'acknowledged'],
    [' Incident.Resolved', 'resolved'],
  ])('%s is %s', (type, status) => {
    expect(event(type)).toMatchObject({ status, fingerprint: 'Q1', application_id: 'api', timestamp: stored('10:00') });
  });

  test('the priority is the severity if it is a known one, and else the urgency is', () => {
    const severity = (summary) => event('incident.triggered', { priority: { summary } }).severity;
    expect(['P1', 'SEV-3', 'Gold'].map(severity)).toEqual(['CRITICAL', 'MEDIUM', 'HIGH']);
  });

  test('a reopened incident is a new episode', () => {
    expect(event('incident.reopened', { reopened_at: at('10:00') }).alert_id).not.toBe(
      event('incident.triggered').alert_id,
    );
  });

  test.each(['incident.priority_updated', 'incident.annotated', 'pagey.ping'])('%s is a log', (type) => {
    expect(event(type)).toMatchObject({ event_type: 'log', log_level: 'INFO', message: `PagerDuty ${type}: Down` });
  });
});

describe('Opsgenie', () => {
  test('a new alert', () => {
    const more = { priority: '2', tags: ['env:prod', 'paged'], details: { host: 'h1' } };
    expect(read(opsgenie('Create', more)).event).toMatchObject({
      timestamp: stored('10:00'),
      application_id: 'mailer',
      host_id: 'h1',
      environment: 'prod',
      labels: { env: 'prod', paged: 'true', host: 'h1' },
      alert_id: 'a-1',
      fingerprint: 'queue-h1',
      severity: 'HIGH',
      status: 'firing',
    });
  });

  test.each([
    ['Acknowledge', { status: 'acknowledged' }],
    ['UnAcknowledge', { status: 'firing' }],
    [' close ', { status: 'resolved' }],
    ['Delete', { status: 'resolved' }],
    ['AddNote', { event_type: 'log', message: 'Opsgenie AddNote: Queue deep' }],
  ])('%s happens at updatedAt', (action, fields) => {
    expect(read(opsgenie(action)).event).toMatchObject({ ...fields, timestamp: stored('10:02:00.000002') });
  });
});
