import { DAY, HOUR, MINUTE, SECOND } from '../../support/duration.js';
import { anomalyRules } from '../anomalies.js';
import { context, dimensions, expectations, tables } from '../custom.js';
import { params } from '../custom-params.js';
import { boolean, choice, duration, list, mapOf, names, number, type Setting, text } from '../kinds.js';
import { lookups } from '../lookups.js';
import { inhibitions, silences } from '../muting.js';

const FINGERPRINT_FIELDS = ['alert_type', 'application_id', 'host_id', 'environment', 'severity', 'message', 'labels'];

const lookback = duration(0, 30 * DAY);

export const TABLES_SETTINGS: Setting[] = [
  { key: 'dedup.window', flag: '--window <TIME>', kind: duration(SECOND, DAY), help: 'the deduplication window' },
  {
    key: 'dedup.fingerprint_fields',
    flag: '--fingerprint-fields <LIST>',
    kind: names(FINGERPRINT_FIELDS, 'labels.'),
    help: 'what identifies an alert that brings no fingerprint',
  },
  {
    key: 'correlate.lookback',
    flag: '--lookback <TIME>',
    kind: lookback,
    help: 'how far before an alert evidence counts',
  },
  { key: 'correlate.lookback_by_alert_type', kind: mapOf(lookback), help: 'another lookback for some alert types' },
  {
    key: 'correlate.forward',
    flag: '--forward <TIME>',
    kind: duration(0, DAY),
    help: 'how far after an alert evidence counts',
  },
  {
    key: 'correlate.isolate_hosts',
    flag: '--isolate-hosts',
    kind: boolean,
    help: 'leave out evidence from other hosts',
  },
  {
    key: 'traces.max_duration',
    kind: duration(SECOND, DAY),
    help: 'the longest trace: how far apart a span and its parent may start',
  },
  {
    key: 'topology.dependencies',
    kind: mapOf(list('a list of services')),
    help: 'the services that each service calls, besides those that spans show',
  },
  {
    key: 'anomalies.method',
    kind: choice(['novelty', 'deviation']),
    help: 'what is unusual: novelty (outside the range of the past days) or deviation (far from the recent mean)',
  },
  { key: 'anomalies.history', kind: duration(DAY, 60 * DAY), help: 'novelty: how far back the range goes' },
  {
    key: 'anomalies.margin',
    kind: number(0.01, 100),
    help: 'novelty: how far outside the range, in its widths, over the square root of its hours',
  },
  { key: 'anomalies.window', kind: duration(10 * MINUTE, 6 * HOUR), help: 'deviation: how far back the mean goes' },
  { key: 'anomalies.deviations', kind: number(0.5, 1000), help: 'deviation: how many standard deviations from it' },
  { key: 'anomalies.rules', kind: anomalyRules, help: 'a category and a recommendation by metric name' },
  { key: 'anomalies.alert', kind: boolean, help: 'turn anomalies into alerts' },
  {
    key: 'groups.gap',
    flag: '--group-gap <TIME>',
    kind: duration(0, DAY),
    help: 'how close in time related alerts must be to share a group',
  },
  {
    key: 'groups.flap_window',
    kind: duration(0, DAY),
    help: 'an alert that fires this soon after it resolved rejoins its group',
  },
  {
    key: 'groups.max_length',
    kind: duration(MINUTE, 7 * DAY),
    help: 'how long after its start a group takes in incidents',
  },
  {
    key: 'groups.follow',
    kind: duration(MINUTE, 30 * DAY),
    help: 'how long after its start a resolve still closes a group',
  },
  {
    key: 'groups.expire_after',
    kind: duration(MINUTE, 30 * DAY),
    help: 'the quiet time after which an alert with no resolve expires',
  },
  {
    key: 'groups.expire_after_by_format',
    kind: mapOf(duration(MINUTE, 30 * DAY)),
    help: 'another quiet time for alerts of some input formats',
  },
  { key: 'groups.silences', kind: silences, help: 'alerts to mute, once or in recurring maintenance windows' },
  { key: 'groups.inhibitions', kind: inhibitions, help: 'alerts to mute while others are firing' },
  {
    key: 'heartbeats',
    kind: list('a list of alert names'),
    help: 'alerts that only prove that alerting works, besides Watchdog, DeadMansSwitch and InfoInhibitor',
  },
  {
    key: 'runbooks',
    kind: mapOf(text('an http or https URL', (url) => /^https?:\/\/\S+$/.test(url))),
    help: 'a link for each alert type',
  },
  { key: 'tables', kind: tables, help: 'tables of your own, each from one SQL file' },
  { key: 'dimensions', kind: dimensions, help: 'CSV, JSON or Parquet files to use as tables' },
  { key: 'params', kind: params, help: 'values for $name in SQL; --param NAME=VALUE sets one' },
  { key: 'expectations', kind: expectations, help: 'quality rules for the rows of any table' },
  { key: 'lookups', kind: lookups, help: 'HTTP APIs to ask once about each key of a table' },
  { key: 'context', kind: context, help: 'columns of other tables to show with each incident' },
];
