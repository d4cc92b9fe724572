import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { at } from '../support/lake.js';
import { deploymentStatus, sns, snsAlarm } from './fixtures.js';
import { read, stored } from './read.js';

describe('CloudWatch', () => {
  const fired = read(snsAlarm()).event;
  const bridged = (state, more = {}) => ({
    source: 'aws.cloudwatch',
    'detail-type': 'CloudWatch Alarm State Change',
    time: at('10:05'),
    resources: [snsAlarm().AlarmArn],
    detail: {
      alarmName: 'orders slow',
      state: { value: 'OK', timestamp: '2026-03-02T10:05:00.250+0000', ...state },
      previousState: { value: 'ALARM', timestamp: snsAlarm().StateChangeTime },
      configuration: {
        metrics: [
          { expression: 'm1*2' },
          { metricStat: { metric: { namespace: 'AWS/EC2', dimensions: { InstanceId: 'i-1' } } } },
        ],
      },
    },
    ...more,
  });

  test('an alarm has the newest reading of its reason', () => {
    expect(fired).toMatchObject({
      timestamp: stored('10:00:45.093'),
      application_id: 'orders',
      alert_type: 'orders slow',
      status: 'firing',
      threshold: 5,
      current_value: 9.5,
    });
  });

  test.each([
    ['SNS', sns(snsAlarm())],
    ['Lambda', { Records: [{ Sns: sns(snsAlarm()) }] }],
    ['SQS', { Records: [{ eventSource: 'aws:sqs', body: JSON.stringify(sns(snsAlarm())) }] }],
    ['raw SQS', { Records: [{ eventSource: 'aws:sqs', body: JSON.stringify(snsAlarm({ NewStateValue: ' alarm' })) }] }],
  ])('it is the same through %s', (_, record) => expect(read(record).events).toEqual([fired]));

  test('EventBridge resolves the same episode', () => {
    const reasonData = JSON.stringify({ recentDatapoints: [7, 2, null], threshold: 5 });
    expect(read(bridged({ reasonData })).event).toMatchObject({
      timestamp: stored('10:05:00.250'),
      application_id: 'AWS/EC2',
      host_id: 'i-1',
      fingerprint: fired.fingerprint,
      alert_id: fired.alert_id,
      status: 'resolved',
      threshold: 5,
      current_value: 2,
    });
    expect(read(sns(bridged({}))).event.status).toBe('resolved');
  });

  test('composite and metric-math alarms, and those with no ARN, are kept', () => {
    const bare = (more) =>
      read(snsAlarm({ AlarmArn: undefined, Trigger: undefined, NewStateReason: 'a [1]', ...more })).event;
    expect([bare().status, bare().current_value]).toEqual(['firing', undefined]);
    expect(bare({ Region: 'EU (Ireland)' }).fingerprint).not.toBe(bare({ Region: 'EU (Paris)' }).fingerprint);
    const Metrics = [{ Expression: 'm1' }, { MetricStat: { Metric: snsAlarm().Trigger } }];
    expect(bare({ Trigger: { Metrics } }).application_id).toBe('orders');
  });

  test.each([
    [snsAlarm({ NewStateValue: 'INSUFFICIENT_DATA' }), 'WARN'],
    [{ ...sns('Visit the URL'), Type: 'SubscriptionConfirmation' }, 'INFO'],
    [bridged({ value: 'ALARM' }, { 'detail-type': 'CloudWatch Alarm Configuration Change' }), 'INFO'],
  ])('what changes no state is a log (%#)', (record, log_level) => {
    expect(read(record).event).toMatchObject({ event_type: 'log', log_level });
  });

  test('a foreign message costs only itself', () => {
    const { events, mapped } = read({ Records: [{ Sns: sns('hello') }, { Sns: sns(snsAlarm()) }] });
    expect(events).toEqual([expect.stringContaining('no CloudWatch alarm'), fired]);
    expect(read(mapped[1].toRecord()).events).toEqual([fired]);
  });
});

describe('Datadog', () => {
  const template = /```json\n([^`]*\$ALERT_ID[^`]*)```/.exec(readFileSync('docs/formats.md', 'utf8'))[1];
  const variables = {
    ALERT_ID: '12',
    ALERT_CYCLE_KEY: 'c1',
    ALERT_TRANSITION: 'Triggered',
    ALERT_TITLE: '[Triggered on {host:h1}] Load high',
    ALERT_SCOPE: 'host:h1, disk:a',
    ALERT_QUERY: 'avg(last_5m):avg:system.load.1{*} by {host} > 4',
    DATE: Date.parse(at('10:00')),
    TAGS: 'monitor,service:api,env:prod,url:http://x',
  };
  const event = (more) =>
    read(JSON.parse(template.replace(/\$(\w+)/g, (whole, name) => ({ ...variables, ...more })[name] ?? whole))).event;

  test('the template in the manual', () => {
    expect(event()).toMatchObject({
      timestamp: stored('10:00'),
      application_id: 'api',
      host_id: 'h1',
      environment: 'prod',
      labels: { monitor: 'true', url: 'http://x' },
      alert_type: 'Load high',
      alert_id: 'c1',
      severity: 'HIGH',
      threshold: 4,
    });
    expect(event({ ALERT_PRIORITY: 'P1' }).severity).toBe('CRITICAL');
  });

  test('the monitor and scope are the identity, and the title is not', () => {
    const { fingerprint } = event();
    expect(event({ ALERT_TITLE: '[Recovered] Renamed', ALERT_SCOPE: 'disk:a,host:h1' }).fingerprint).toBe(fingerprint);
    expect(event({ ALERT_SCOPE: 'host:h2,disk:a' }).fingerprint).not.toBe(fingerprint);
  });

  test.each([
    ['Re-Triggered', { status: 'firing' }],
    ['Renotify', { status: 'firing' }],
    ['Re-Warn', { status: 'firing', severity: 'MEDIUM' }],
    [' RECOVERED ', { status: 'resolved' }],
    ['No Data', { log_level: 'WARN' }],
    ['Null', { log_level: 'INFO' }],
  ])('%s', (transition, fields) => expect(event({ ALERT_TRANSITION: transition })).toMatchObject(fields));

  test('the stock template and the Events API are read from their titles', () => {
    const stock = read({ title: '[P2] [Triggered on {host:h1}] Load', date: `${variables.DATE}`, org: { id: '1' } });
    const listed = read({
      title: '[Recovered on {host:h1}] Load',
      date_happened: variables.DATE / 1000,
      tags: ['app:a'],
    });
    const shared = { fingerprint: stock.event.fingerprint, host_id: 'h1', timestamp: stored('10:00') };
    expect(stock.event).toMatchObject({ ...shared, status: 'firing', severity: 'HIGH' });
    expect(listed.event).toMatchObject({ ...shared, status: 'resolved', application_id: 'a' });
  });
});

describe('GitHub', () => {
  test('a success is a deployment', () => {
    expect(read(deploymentStatus(' Success')).event).toMatchObject({
      event_type: 'deployment',
      timestamp: stored('09:50'),
      application_id: 'payments-api',
      environment: 'production',
      event_id: 'github:42',
      deployment_id: '42',
      version: 'abc123',
    });
    expect(read(deploymentStatus('success', { payload: '{"service":"cart"}' })).event.application_id).toBe('cart');
  });

  test.each([
    ['pending', 'INFO'],
    ['in_progress', 'INFO'],
    ['failure', 'WARN'],
    ['error', 'WARN'],
  ])('%s is a log', (state, log_level) => {
    expect(read(deploymentStatus(state)).event).toMatchObject({ event_type: 'log', log_level });
  });
});
