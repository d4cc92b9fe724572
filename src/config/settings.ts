import { DAY, HOUR, MINUTE, SECOND } from '../support/duration.js';
import { isEncoding } from '../support/encoding.js';
import { isTimeZone } from '../support/zones.js';
import { anomalyRules } from './anomalies.js';
import type { Config } from './config.js';
import { context, dimensions, expectations, tables } from './custom.js';
import { params } from './custom-params.js';
import {
  boolean,
  choice,
  duration,
  integer,
  type Kind,
  list,
  mapOf,
  names,
  number,
  path,
  pathOrS3,
  text,
} from './kinds.js';
import { lookups } from './lookups.js';
import { mappings, patternFault, patterns } from './mapping.js';
import { inhibitions, silences } from './muting.js';

export interface Setting {
  /** Where it stands in the config file, and in `Config`. */
  key: string;
  /** As `--help` shows it. The flag `--llm-url` also gives the variable `ALERTPIPE_LLM_URL`. */
  flag?: string;
  kind: Kind;
  help: string;
}

export const FINGERPRINT_FIELDS = [
  'alert_type',
  'application_id',
  'host_id',
  'environment',
  'severity',
  'message',
  'labels',
];

const lookback = duration(0, 30 * DAY);
const age = (minimum: number) => duration(minimum, 36_500 * DAY);

const isMapOf = (value: unknown, fits: (key: string, item: unknown) => boolean) =>
  typeof value === 'object' &&
  value !== null &&
  !Array.isArray(value) &&
  Object.entries(value).every(([key, item]) => fits(key, item));
const startingOffsets: Kind = {
  schema: { type: ['string', 'object'] },
  expected: 'earliest, latest, or offsets by topic and partition such as {"alerts":{"0":23,"1":-1}}',
  fromText: (value) => value,
  read(value) {
    if (typeof value === 'string' && /^(earliest|latest)$/i.test(value)) return value.toLowerCase();
    try {
      const topics: unknown = typeof value === 'string' ? JSON.parse(value) : value;
      const isOffset = (partition: string, offset: unknown) =>
        /^(0|[1-9]\d*)$/.test(partition) && Number.isSafeInteger(offset) && Number(offset) >= -2;
      return isMapOf(topics, (_, offsets) => isMapOf(offsets, isOffset)) ? topics : undefined;
    } catch {
      return undefined;
    }
  },
};

export const SETTINGS: readonly Setting[] = [
  {
    key: 'lake',
    flag: '--lake <DIR>',
    kind: pathOrS3,
    help: 'the folder, or s3://BUCKET/PREFIX, that holds the tables',
  },
  {
    key: 'lock_timeout',
    flag: '--lock-timeout <TIME>',
    kind: duration(0, DAY),
    help: 'how long to wait for another run on this lake',
  },
  {
    key: 'ingest.timezone',
    flag: '--timezone <ZONE>',
    kind: text('a zone such as UTC, Europe/Berlin or +05:30', isTimeZone),
    help: 'the zone of times that name none',
  },
  {
    key: 'ingest.date_order',
    flag: '--date-order <ORDER>',
    kind: choice(['dmy', 'mdy']),
    help: 'how to read a date such as 03/04/2026: dmy or mdy',
  },
  { key: 'ingest.year', flag: '--year <YEAR>', kind: integer(1970, 2199), help: 'the year of times that name none' },
  {
    key: 'ingest.decimal',
    flag: '--decimal <MARK>',
    kind: choice(['point', 'comma']),
    help: 'the decimal mark of numbers such as 1,234: point or comma',
  },
  {
    key: 'ingest.encoding',
    flag: '--encoding <NAME>',
    kind: text('a code page such as windows-1251, gbk or shift_jis', isEncoding),
    help: 'the code page of text that is not UTF-8 or UTF-16',
  },
  {
    key: 'ingest.format',
    flag: '--input-format <NAME>',
    kind: text('the name of a format or mapping'),
    help: 'read input as this format or mapping, without detecting it',
  },
  {
    key: 'ingest.application',
    flag: '--application <ID>',
    kind: text('a name'),
    help: 'the application of events that name none',
  },
  {
    key: 'ingest.metric',
    flag: '--metric <NAME>',
    kind: text('a name'),
    help: 'the metric in a table of times and values',
  },
  {
    key: 'ingest.pattern',
    flag: '--pattern <REGEX>',
    kind: text(
      'a regular expression with named groups such as (?<timestamp>…) and (?<message>…)',
      (value) => value.includes('(?<') && !patternFault(value),
    ),
    help: 'how to read a line of a text log',
  },
  { key: 'ingest.mappings', kind: mappings, help: 'how to read records of your own shape' },
  {
    key: 'ingest.mask.fields',
    kind: list('a list of field names or paths'),
    help: 'fields to mask, besides keys and tokens',
  },
  { key: 'ingest.mask.patterns', kind: patterns, help: 'regular expressions to mask wherever they match' },
  {
    key: 'receive.host',
    flag: '--host <ADDRESS>',
    kind: text('an address such as 127.0.0.1'),
    help: 'where to listen; any address but loopback needs a token',
  },
  { key: 'receive.port', flag: '--port <N>', kind: integer(0, 65_535), help: 'the port; 0 takes a free one' },
  {
    key: 'receive.token_file',
    flag: '--token-file <FILE>',
    kind: path,
    help: 'holds the token that senders must show; or set ALERTPIPE_TOKEN',
  },
  {
    key: 'receive.max_body_bytes',
    flag: '--max-body-bytes <N>',
    kind: integer(1, 15 << 20),
    help: 'the largest body, as sent and once inflated',
  },
  {
    key: 'receive.timeout',
    flag: '--request-timeout <TIME>',
    kind: duration(100, HOUR),
    help: 'how long a request may take to arrive',
  },
  {
    key: 'kafka.brokers',
    flag: '--kafka-brokers <LIST>',
    kind: list('a list of HOST:PORT'),
    help: 'read Kafka, starting from these brokers',
  },
  {
    key: 'kafka.topics',
    flag: '--kafka-topic <LIST>',
    kind: list('a list of topics'),
    help: 'the topics to read, with commas between',
  },
  {
    key: 'kafka.starting_offsets',
    flag: '--starting-offsets <WHERE>',
    kind: startingOffsets,
    help: 'where to begin a topic that is new to the lake: earliest, latest or JSON',
  },
  {
    key: 'kafka.max_offsets_per_trigger',
    flag: '--max-offsets-per-trigger <N>',
    kind: integer(1),
    help: 'the most Kafka offsets in one batch',
  },
  {
    key: 'kafka.accept_reset',
    flag: '--kafka-accept-reset',
    kind: boolean,
    help: 'begin anew where stored offsets no longer fit a topic',
  },
  {
    key: 'kafka.timeout',
    flag: '--kafka-timeout <TIME>',
    kind: duration(0, DAY),
    help: 'how long to wait for a broker that goes away during a run',
  },
  { key: 'kafka.tls', flag: '--kafka-tls', kind: boolean, help: 'connect to Kafka over TLS' },
  {
    key: 'kafka.ca_file',
    flag: '--kafka-ca <FILE>',
    kind: path,
    help: 'the authority to trust for Kafka, in PEM; turns TLS on',
  },
  {
    key: 'kafka.cert_file',
    flag: '--kafka-cert <FILE>',
    kind: path,
    help: 'a client certificate, in PEM; turns TLS on',
  },
  { key: 'kafka.key_file', flag: '--kafka-key <FILE>', kind: path, help: "that certificate's key, in PEM" },
  {
    key: 'kafka.username',
    flag: '--kafka-username <NAME>',
    kind: text('a name'),
    help: 'log in to Kafka, with the password in ALERTPIPE_KAFKA_PASSWORD',
  },
  {
    key: 'kafka.sasl',
    flag: '--kafka-sasl <MECHANISM>',
    kind: choice(['plain', 'scram-sha-256', 'scram-sha-512']),
    help: 'how to log in: plain (the default), scram-sha-256 or scram-sha-512',
  },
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
  {
    key: 'analyze.per',
    flag: '--per <UNIT>',
    kind: choice(['group', 'incident']),
    help: 'ask the model once for each group, or for each incident',
  },
  {
    key: 'analyze.model',
    flag: '--model <NAME>',
    kind: text('a model name'),
    help: 'the model; with none, the built-in rules analyze',
  },
  {
    key: 'analyze.provider',
    flag: '--provider <NAME>',
    kind: choice(['ollama', 'openai']),
    help: 'the API that the server speaks: ollama or openai',
  },
  { key: 'analyze.url', flag: '--llm-url <URL>', kind: text('a URL'), help: 'the model server' },
  {
    key: 'analyze.limit',
    flag: '--limit <N>',
    kind: integer(0),
    help: 'ask the model at most N times, most severe and newest first',
  },
  { key: 'analyze.concurrency', flag: '--concurrency <N>', kind: integer(1, 256), help: 'model requests at once' },
  {
    key: 'analyze.timeout',
    flag: '--llm-timeout <TIME>',
    kind: duration(1, 6 * HOUR),
    help: 'how long one model request may take',
  },
  { key: 'analyze.retries', flag: '--retries <N>', kind: integer(0, 20), help: 'further tries after a 429 or 5xx' },
  {
    key: 'analyze.context_tokens',
    flag: '--context-tokens <N>',
    kind: integer(2048, 2 ** 21),
    help: "the model's context size",
  },
  {
    key: 'analyze.prompt_file',
    flag: '--prompt-file <FILE>',
    kind: path,
    help: 'a prompt to use in place of the built-in one',
  },
  // Checked where it is used, since a fault found here would quote the secret.
  {
    key: 'analyze.notify',
    flag: '--notify <URL>',
    kind: text('a URL'),
    help: 'post each new or resolved group to this webhook',
  },
  {
    key: 'analyze.notify_format',
    flag: '--notify-format <NAME>',
    kind: choice(['slack', 'json']),
    help: 'what the webhook takes: slack or json',
  },
  {
    key: 'analyze.notify_max_age',
    flag: '--notify-max-age <TIME>',
    kind: age(SECOND),
    help: 'announce no group that last fired or resolved longer ago than this',
  },
  {
    key: 'analyze.notify_timeout',
    flag: '--notify-timeout <TIME>',
    kind: duration(1, 5 * MINUTE),
    help: 'how long one post may take',
  },
  {
    key: 'watch.trigger_interval',
    flag: '--trigger-interval <TIME>',
    kind: duration(10, DAY),
    help: 'when watching: the time from one look at the input to the next',
  },
  {
    key: 'watch.max_files_per_trigger',
    flag: '--max-files-per-trigger <N>',
    kind: integer(1),
    help: 'when watching: the most files in one batch',
  },
  {
    key: 'watch.watermark',
    flag: '--watermark <TIME>',
    kind: duration(0, DAY),
    help: "when watching: how long after a window's end it goes to the model",
  },
  {
    key: 'engine.name',
    flag: '--engine <NAME>',
    kind: choice(['duckdb', 'spark']),
    help: 'what does the heavy work: duckdb here, or spark on a cluster',
  },
  {
    key: 'engine.spark_url',
    flag: '--spark-url <URL>',
    kind: text('a URL such as sc://host:15002'),
    help: 'the Spark Connect server, as sc://HOST:PORT',
  },
  {
    key: 'engine.memory_limit',
    flag: '--memory-limit <SIZE>',
    kind: text('a size such as 512MB or 2GB', (value) => /^[1-9]\d*(\.\d+)? ?[MGT]i?B$/i.test(value)),
    help: "the engine's memory, beyond which it spills to disk",
  },
  { key: 'engine.threads', flag: '--threads <N>', kind: integer(1, 1024), help: "the engine's threads" },
  {
    key: 's3.cache_dir',
    flag: '--cache-dir <DIR>',
    kind: path,
    help: 'for a lake on S3: where copies of its files are kept (default: ~/.cache/alertpipe)',
  },
  { key: 's3.cache_mb', flag: '--cache-mb <N>', kind: integer(0), help: 'the megabytes of copies kept between runs' },
  {
    key: 'clickhouse.url',
    flag: '--clickhouse-url <URL>',
    kind: text('a URL such as http://USER@HOST:8123/DATABASE'),
    help: 'the ClickHouse server that export, and each batch when watching, keeps in step',
  },
  {
    key: 'clickhouse.tables',
    kind: list('a list of table names'),
    help: 'the tables to export, if not all of Gold and Platinum',
  },
  ...['bronze', 'silver', 'gold', 'platinum'].map((layer) => ({
    key: `retention.${layer}`,
    flag: `--retain-${layer} <TIME>`,
    kind: age(DAY),
    help: `expire ${layer} rows older than this`,
  })),
  {
    key: 'retention.removed_files',
    flag: '--retain-removed <TIME>',
    kind: age(0),
    help: 'how long replaced files stay for time travel',
  },
  { key: 'retention.log', flag: '--retain-log <TIME>', kind: age(0), help: 'how long commits stay in the Delta log' },
];

/** `--llm-url <URL>` gives `llm-url`. */
export function flagName({ flag }: Setting): string | undefined {
  return flag?.slice(2).split(' ')[0];
}

/** The value under a dotted key, in a config or in a config file's content. */
export function valueAt(root: unknown, key: string): unknown {
  return key.split('.').reduce((parent, name) => (parent as Record<string, unknown> | undefined)?.[name], root);
}

/** Stores the value, or returns what is wrong with it. */
export function assign(config: Config, { key, kind }: Setting, value: unknown, folder: string): string | undefined {
  const result = kind.read(value, folder);
  if (result === undefined) return `must be ${kind.expected}, not ${JSON.stringify(value)}.${kind.hint?.(value) ?? ''}`;
  const dot = key.lastIndexOf('.');
  Object.assign(dot < 0 ? config : (valueAt(config, key.slice(0, dot)) as object), { [key.slice(dot + 1)]: result });
  return undefined;
}
