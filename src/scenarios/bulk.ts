import { HOUR, MINUTE, SECOND } from '../support/duration.js';
import { type Millis, toMicros } from '../support/time.js';
import { LOGS, METRICS, type MetricKind, serviceName } from './fleet.js';
import { Random } from './random.js';
import { Traces } from './traces.js';

export interface BulkOptions {
  events: number;
  /** How many, or their names. */
  services: number | readonly string[];
  /** Hosts per service. */
  hosts: number;
  duration: Millis;
  start: Millis;
  seed: number;
  /** The share of events that are spans, from 0 to below 1. */
  spans?: number;
  /** Generate no alerts. */
  quiet?: boolean;
}

export const EVENTS_PER_CHUNK = 500;
const ALERT_SHARE = 0.02;
const LOG_SHARE = 0.23;
const CHANCE_BURST_CONTINUES = 0.5;
const CHANCE_BURST_RESOLVES = 0.25;
const REPEAT_INTERVAL = MINUTE;
const TIME_BETWEEN_DEPLOYMENTS = 8 * HOUR;
const SEVERITIES = ['CRITICAL', 'HIGH', 'HIGH', 'MEDIUM', 'MEDIUM', 'MEDIUM', 'LOW', 'LOW'];

/** Exactly `events` native JSONL lines, evenly spaced and in time order, in chunks that end with a line. */
export function* bulkEvents(options: BulkOptions): Iterable<string> {
  const { events, duration, start } = options;
  const fleet = new Fleet(options);
  for (let first = 0; first < events; first += EVENTS_PER_CHUNK) {
    const end = Math.min(first + EVENTS_PER_CHUNK, events);
    let chunk = '';
    for (let index = first; index < end; index++) chunk += fleet.line(start + Math.floor((index / events) * duration));
    yield chunk;
  }
}

interface Series {
  kind: MetricKind;
  /** The JSON between the timestamp and the keys of one event type. */
  origin: string;
  /** The JSON between the timestamp and a reading. */
  reading: string;
  alertingUntil: Millis;
}

interface Burst {
  series: Series;
  severity: string;
  due: Millis;
  resolving: boolean;
}

const LOG_LINES = LOGS.flatMap(({ level, code, message, share }) => {
  const [head = '', ...parts] =
    `"log_level":"${level}",${code ? `"error_code":"${code}",` : ''}"message":"${message}"}\n`.split('#');
  return Array.from({ length: share }, () => ({ head, parts }));
});
const MILLISECONDS = Array.from({ length: SECOND }, (_, value) => String(value).padStart(3, '0'));

/** Joins lines from prepared pieces: `JSON.stringify` and `toISOString` for each event are several times slower. */
export class Fleet {
  readonly #random: Random;
  readonly #series: Series[] = [];
  readonly #alertShare: number;
  readonly #deploymentShare: number;
  /** In order of `due`, because every burst repeats at the same interval. */
  readonly #bursts: Burst[] = [];
  readonly #spanShare: number;
  readonly #traces: Traces | undefined;
  readonly #idPrefix: string;
  #serial = 0;
  #second = Number.NaN;
  #secondText = '';

  constructor({ events, services, hosts, duration, start, seed, spans = 0, quiet }: BulkOptions) {
    const names = typeof services === 'number' ? Array.from({ length: services }, (_, i) => serviceName(i)) : services;
    this.#random = new Random('bulk', seed, start);
    this.#idPrefix = this.#random.below(36 ** 6).toString(36);
    this.#alertShare = quiet ? 0 : ALERT_SHARE;
    this.#deploymentShare = Math.min(0.002, (names.length * duration) / TIME_BETWEEN_DEPLOYMENTS / events);
    const escaped = names.map((plain) => JSON.stringify(plain).slice(1, -1));
    this.#spanShare = spans;
    if (spans > 0)
      this.#traces = new Traces(escaped, hosts, new Random('calls', seed), new Random('traces', seed, start));
    for (const name of escaped) {
      for (let host = 1; host <= hosts; host++) {
        const origin = `Z","application_id":"${name}","host_id":"${name}-${host}","environment":"production",`;
        for (const kind of METRICS) {
          const reading = `${origin}"metric_name":"${kind.name}","metric_value":`;
          this.#series.push({ kind, origin, reading, alertingUntil: Number.NEGATIVE_INFINITY });
        }
      }
    }
  }

  line(time: Millis): string {
    const span = this.#traces?.due(toMicros(time), this.#spanShare);
    if (span) {
      const micros = span.start % 1000;
      return `{"event_type":"span","timestamp":"${this.#stamp((span.start - micros) / 1000)}${MILLISECONDS[micros]}${span.rest}`;
    }
    const draw = this.#random.next();
    const series = this.#random.pick(this.#series);
    const stamp = this.#stamp(time);
    if (draw < this.#alertShare) return `{"event_type":"alert","timestamp":"${stamp}${this.#alert(series, time)}`;
    if (draw < this.#alertShare + LOG_SHARE)
      return `{"event_type":"log","timestamp":"${stamp}${series.origin}${this.#log()}`;
    if (draw < 1 - this.#deploymentShare) {
      const value = this.#value(series.kind, time < series.alertingUntil);
      return `{"event_type":"metric","timestamp":"${stamp}${series.reading}${value}}\n`;
    }
    return `{"event_type":"deployment","timestamp":"${stamp}${series.origin}${this.#deployment()}`;
  }

  #stamp(time: Millis): string {
    const second = Math.floor(time / SECOND) * SECOND;
    if (second !== this.#second) {
      this.#second = second;
      this.#secondText = new Date(second).toISOString().slice(0, -4);
    }
    return this.#secondText + MILLISECONDS[time - second];
  }

  #value({ usual, spread, scale, alert }: MetricKind, alerting: boolean): number {
    const value = alerting
      ? alert.threshold * (1.01 + 0.15 * this.#random.next())
      : usual + spread * this.#random.jitter();
    return Math.round(value * scale) / scale;
  }

  #log(): string {
    const { head, parts } = this.#random.pick(LOG_LINES);
    let line = head;
    for (const part of parts) line += 2 + this.#random.below(4000) + part;
    return line;
  }

  #deployment(): string {
    const version = `v${1 + this.#random.below(5)}.${this.#random.below(40)}.${this.#random.below(10)}`;
    const change = this.#random.pick(['rolling', 'canary', 'config']);
    return `"deployment_id":"deploy-${this.#id()}","version":"${version}","change_type":"${change}"}\n`;
  }

  /** Continues the burst that is due, or else starts one on `candidate`. */
  #alert(candidate: Series, time: Millis): string {
    const overdue = (this.#bursts[0]?.due ?? Number.POSITIVE_INFINITY) <= time ? this.#bursts.shift() : undefined;
    const burst = overdue ?? {
      series: candidate,
      severity: this.#random.pick(SEVERITIES),
      due: time,
      resolving: false,
    };
    const { series, severity, resolving } = burst;
    const due = time + REPEAT_INTERVAL;
    series.alertingUntil = resolving ? time : due;
    if (!resolving) {
      const continues = this.#random.next() < CHANCE_BURST_CONTINUES;
      if (continues || this.#random.next() < CHANCE_BURST_RESOLVES)
        this.#bursts.push({ ...burst, due, resolving: !continues });
    }
    const { name, alert } = series.kind;
    return (
      `${series.origin}"alert_id":"alert-${this.#id()}","alert_type":"${alert.type}","severity":"${severity}",` +
      `"status":"${resolving ? 'resolved' : 'firing'}","threshold":${alert.threshold},` +
      `"current_value":${this.#value(series.kind, !resolving)},` +
      `"message":"${name} is ${resolving ? 'back under' : 'above'} ${alert.threshold}"}\n`
    );
  }

  #id(): string {
    return `${this.#idPrefix}-${++this.#serial}`;
  }
}
