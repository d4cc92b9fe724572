import { HOUR, SECOND } from '../../support/duration.js';
import { duration, integer, type Kind, mapOf, path, type Setting, text } from '../kinds.js';

/** A flag or variable spells the map as `a=1,b=2`. */
const pairs: Kind = {
  ...mapOf(text('text')),
  expected: 'NAME=VALUE pairs with commas between, or a map in the config file',
  fromText: (value) =>
    Object.fromEntries(
      value.split(',').map((pair) => {
        const [, name = pair, item = ''] = /^\s*([^=:\s]+)\s*[=:]\s*(.*?)\s*$/.exec(pair) ?? [];
        return [name, item];
      }),
    ),
};

export const PROMETHEUS_SETTINGS: Setting[] = [
  {
    key: 'prometheus.url',
    flag: '--prometheus <URL>',
    kind: text('an address'),
    help: 'read alerts and their evidence from this Prometheus, Thanos, Mimir or VictoriaMetrics',
  },
  {
    key: 'prometheus.since',
    flag: '--since <TIME>',
    kind: text('a time or an age'),
    help: 'read Prometheus from this time or age on, such as 30d (default: carry on, or 1d at first)',
  },
  {
    key: 'prometheus.until',
    flag: '--until <TIME>',
    kind: text('a time or an age'),
    help: 'read Prometheus up to this time or age',
  },
  {
    key: 'prometheus.name',
    flag: '--prometheus-name <NAME>',
    kind: text('a name'),
    help: 'what the lake knows this server by, if its address changes (default: its host, port, path and tenant)',
  },
  {
    key: 'prometheus.username',
    flag: '--prometheus-username <NAME>',
    kind: text('a name'),
    help: 'log in to Prometheus, with the password in ALERTPIPE_PROMETHEUS_PASSWORD',
  },
  {
    key: 'prometheus.password_file',
    flag: '--prometheus-password-file <FILE>',
    kind: path,
    help: 'a file that holds that password',
  },
  {
    key: 'prometheus.token_file',
    flag: '--prometheus-token-file <FILE>',
    kind: path,
    help: 'a file that holds a bearer token, in place of ALERTPIPE_PROMETHEUS_TOKEN',
  },
  {
    key: 'prometheus.ca_file',
    flag: '--prometheus-ca <FILE>',
    kind: path,
    help: 'the certificate authority to trust for Prometheus, in PEM',
  },
  {
    key: 'prometheus.headers',
    flag: '--prometheus-headers <PAIRS>',
    kind: pairs,
    help: 'extra request headers, such as X-Scope-OrgID=shop',
  },
  {
    key: 'prometheus.external_labels',
    kind: pairs,
    help: 'the labels that the server adds to the alerts that it sends (default: as its configuration says)',
  },
  {
    key: 'prometheus.concurrency',
    flag: '--prometheus-concurrency <N>',
    kind: integer(1, 64),
    help: 'the most requests to Prometheus at once',
  },
  { key: 'prometheus.max_series', kind: integer(1), help: 'the most series to take from one query' },
  { key: 'prometheus.timeout', kind: duration(SECOND, HOUR), help: 'how long to wait for one reply' },
  {
    key: 'prometheus.delay',
    flag: '--prometheus-delay <TIME>',
    kind: duration(0, HOUR),
    help: 'stay this far behind the present, where samples are still arriving',
  },
  { key: 'prometheus.poll_interval', kind: duration(SECOND, HOUR), help: 'how often a watch asks Prometheus' },
  {
    key: 'prometheus.rate_window',
    kind: duration(SECOND, HOUR),
    help: 'the window of the rates fetched as evidence: at least twice the scrape interval',
  },
  {
    key: 'prometheus.queries',
    kind: mapOf(text('PromQL')),
    help: 'more to fetch around each episode, by the name of the metric to store it as',
  },
];
