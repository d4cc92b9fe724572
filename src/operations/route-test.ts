import { tmpdir } from 'node:os';
import type { Config } from '../config/config.js';
import { MATCHED_FIELDS, type Matchable, matcher } from '../config/matchers.js';
import { createRouter, routeFinder } from '../notify/routes.js';
import { RecordDecoder } from '../sources/events/decoder.js';
import { UsageError } from '../support/errors.js';
import { isoMillis, type Millis } from '../support/time.js';
import { heartbeatNames } from '../tables/alerts/heartbeats.js';
import { schedule } from '../tables/groups/muting.js';

export interface RouteTest {
  /** The fields that ingestion would give the alert. */
  alert: Record<string, string | null>;
  /** `heartbeat` and `silenced` go nowhere, whatever the routes say. */
  outcome: 'routed' | 'unrouted' | 'heartbeat' | 'silenced';
  destinations: string[];
  /** The routes that match, each with its `file:line`. */
  routes: { place: string; to: string[] }[];
  /** The silences that match. One that is not in force now will mute the alert at other times. */
  silences: { name: string; in_force: boolean }[];
  warnings: string[];
}

const FIELDS = ['alert_type', 'severity', 'application_id', 'cluster', 'namespace', 'host_id', 'environment'];
/** As labels these would mean nothing, so they set the field. */
const SET_DIRECTLY = MATCHED_FIELDS.filter(
  (name) => !['severity', 'environment', 'cluster', 'namespace'].includes(name),
);

/** Where an alert with these `NAME=VALUE` labels would go at `now`. */
export function testRoute(
  config: Config,
  pairs: readonly string[],
  placeOfRoute: (index: number) => string,
  now: Millis,
): RouteTest {
  const { alert, warnings } = readAlert(config, Object.fromEntries(pairs.map(parseLabel)), now);
  const silences = config.groups.silences
    .filter(({ match }) => matcher(match)(alert))
    .map((silence) => ({ name: silence.name, in_force: schedule(silence)(now) }));
  const routed = createRouter(config)(alert);
  const isSilenced = silences.some(({ in_force }) => in_force);
  const isHeartbeat = heartbeatNames(config).includes(alert.alert_type ?? '');
  const outcome = isHeartbeat ? 'heartbeat' : isSilenced ? 'silenced' : routed.length > 0 ? 'routed' : 'unrouted';
  const { routes } = config.notify;
  return {
    alert: Object.fromEntries(FIELDS.map((name) => [name, Reflect.get(alert, name) ?? null])),
    outcome,
    destinations: outcome === 'routed' ? routed : [],
    routes: routeFinder(routes)(alert).map((route) => ({ place: placeOfRoute(routes.indexOf(route)), to: route.to })),
    silences,
    warnings,
  };
}

function parseLabel(pair: string): [name: string, value: string] {
  const [, name, value = ''] = /^(?:labels\.)?([^=\s]*[^=\s!])=(?!~)(.*)$/s.exec(pair.trim()) ?? [];
  if (!name) throw new UsageError(`--label must be NAME=VALUE, such as severity=critical, not "${pair}".`);
  if (/,\s*\w+=/.test(value))
    throw new UsageError(`--label "${pair}" holds several labels. Give --label once for each.`);
  return [name, value.replace(/^"(.*)"$/s, '$1')];
}

/** Goes through ingestion's own decoder, so that labels are read as a real alert's are. One record never reaches disk. */
function readAlert({ ingest }: Config, labels: Record<string, string>, now: Millis) {
  const decoder = new RecordDecoder({ ...ingest, format: 'alertmanager' }, tmpdir());
  decoder.begin('--label', now);
  decoder.takeJson(JSON.stringify({ labels, status: 'firing' }), 1, isoMillis(now));
  const { previews, rejects, warnings } = decoder.diagnostics;
  const event = previews.get('--label')?.first_events[0];
  if (!event) throw new UsageError(`An alert with these labels would be rejected: ${rejects[0]?.reason}.`);
  const fields = Object.entries(labels).filter(([name]) => SET_DIRECTLY.includes(name));
  const alert = { ...event, ...Object.fromEntries(fields), labels: JSON.stringify(event.labels ?? {}) } as Matchable;
  return { alert, warnings: [...warnings.keys()] };
}
