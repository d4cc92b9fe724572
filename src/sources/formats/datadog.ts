import { DAY } from '../../support/duration.js';
import { digest, numberOf, textOf, wordOf } from '../values/coerce.js';
import { isObject, type JsonObject } from '../values/json.js';
import type { Format, FormatContext, Mapped } from './format.js';
import { fault, fromWebhook, notice, runbookIn } from './format.js';
import { labelsOfTags, placeIn } from './labels.js';

const FIRING = /^(?:(?:re-?)?(?:triggered|warn)|renotify)$/;
const NO_DATA = /^(?:re-?)?no data$/;

/** As in `[P2] [Triggered on {host:a}] CPU is high`. */
const TITLE =
  /^(?:\[(?<priority>P\d)\] *)?\[(?<state>(?:re-)?(?:triggered|warn|no data)|renotify|recovered)(?: on \{(?<scope>[^}]*)\})?\] *(?<name>.*)$/is;

/** Reads the template in docs/formats.md. For the stock template and the Events API, fields come from the title. */
export const datadog: Format = {
  name: 'datadog',
  quietTime: DAY,
  recognizes: (record) =>
    'alert_transition' in record ||
    ('title' in record && ('date_happened' in record || ('date' in record && isObject(record.org)))),
  map: (record, context) => [mapEvent(record, context)],
};

function mapEvent(record: JsonObject, context: FormatContext): Mapped {
  // A variable with no value may arrive as its own name.
  const field = (key: string) => textOf(record[key])?.replace(/^(?:\$[A-Z_]+|null)$/, '') || undefined;
  const title = field('alert_title') ?? field('title');
  const inTitle: Partial<Record<string, string>> = TITLE.exec(title ?? '')?.groups ?? { name: title };
  const [monitor, name] = [field('alert_id') ?? field('monitor_id'), textOf(inTitle.name) ?? field('alert_metric')];
  if (!monitor && !name) {
    return fault('a Datadog webhook needs alert_id or alert_title. Use the template in docs/formats.md');
  }

  const scope = labelsOfTags(field('alert_scope') ?? inTitle.scope);
  const labels = { ...labelsOfTags(Array.isArray(record.tags) ? record.tags : field('tags')), ...scope };
  const host = field('hostname') ?? field('host');
  const place = placeIn({ ...labels, host: host ?? labels.host }, context);
  if (!context.identityLabels?.host) place.host_id = host ?? place.host_id;
  const about = { ...place, event_id: field('id_str') ?? field('id'), labels };
  const time = field('date') ?? field('date_happened');
  const transition = wordOf(field('alert_transition') ?? inTitle.state);
  const status = FIRING.test(transition) ? 'firing' : transition === 'recovered' ? 'resolved' : undefined;
  if (!status) {
    const text = `Datadog ${transition || 'event'}: ${name ?? monitor}`;
    return fromWebhook(notice(NO_DATA.test(transition) ? 'WARN' : 'INFO', text, about), time, context);
  }

  const levelOfState = status === 'resolved' ? undefined : transition.endsWith('warn') ? 'warning' : 'error';
  const event = {
    event_type: 'alert',
    ...about,
    alert_type: name ?? `monitor ${monitor}`,
    alert_id: field('alert_cycle_key'),
    fingerprint: digest('datadog', monitor ?? name, Object.entries(scope).sort()),
    severity: field('alert_priority') ?? inTitle.priority ?? levelOfState,
    status,
    // A query ends in the critical threshold, which a warning has not crossed.
    threshold:
      levelOfState === 'warning' ? undefined : numberOf(/[<>]=?\s*(\S+)$/.exec(field('alert_query') ?? '')?.[1]),
    message: field('alert_status') ?? field('body') ?? field('text') ?? name,
    runbook_url: runbookIn(labels),
    source_url: field('link') ?? field('url'),
  };
  return fromWebhook(event, time, context);
}
