import { record } from '../config/kinds.js';
import { DURATION_PATTERN } from '../support/duration.js';

/** A scenario is built and sorted in memory; bulk data is streamed and has no such limit. */
export const MAX_SCENARIO_EVENTS = 1_000_000;

const text = { type: 'string', minLength: 1, expected: 'text (put a number in quotes)' };
const duration = { type: 'string', pattern: DURATION_PATTERN, expected: 'a duration such as 0s, 90s, 5m or 1h30m' };
const whole = { type: 'integer', minimum: 0, expected: 'a whole number, 0 or more' };
const count = { type: 'integer', minimum: 1, maximum: MAX_SCENARIO_EVENTS, expected: 'a whole number, 1 to 1,000,000' };
const curve = {
  type: ['number', 'object'],
  minProperties: 1,
  patternProperties: { '': { type: 'number', expected: 'a number' } },
  expected: 'a number, or key-frames such as {0m: 35, 30m: 92.5}',
};

const list = (items: object) => ({ type: 'array', items, minItems: 1, expected: 'a list with at least one item' });

const origin = { application_id: text, host_id: text, environment: text, labels: { type: 'object' } };

const MAX_CALL_DEPTH = 6;

function span(depth: number): object {
  const fields = { ...origin, endpoint: text, status_code: whole, self_ms: curve };
  const calls = depth < MAX_CALL_DEPTH ? { calls: list(span(depth + 1)) } : {};
  return record(depth > 0 ? ['application_id'] : [], { ...fields, ...calls });
}

/** The native fields that a stream of each event type may set. */
const TEMPLATES = {
  metric: record(['metric_name', 'metric_value'], { ...origin, metric_name: text, metric_value: curve }),
  log: record([], { ...origin, log_level: text, message: text, error_code: text }),
  alert: record(['alert_type'], {
    ...origin,
    alert_type: text,
    fingerprint: text,
    severity: text,
    status: { enum: ['firing', 'acknowledged', 'resolved'] },
    threshold: { type: 'number', expected: 'a number' },
    current_value: curve,
    message: text,
  }),
  deployment: record([], { ...origin, deployment_id: text, version: text, change_type: text }),
  /** Not a native event, but a line of any shape. */
  raw: { type: 'object', minProperties: 1, expected: 'a JSON object to use as a template' },
  span: span(0),
};

export type EventType = keyof typeof TEMPLATES;
export const EVENT_TYPES = Object.keys(TEMPLATES) as EventType[];
export const CURVE_FIELDS = ['metric_value', 'current_value', 'self_ms'];

const stream = record([], {
  at: { ...duration, type: ['string', 'array'], items: duration, minItems: 1 },
  every: duration,
  from: duration,
  until: duration,
  count,
  noise: { type: 'number', minimum: 0, expected: 'a number, 0 or more' },
  ...TEMPLATES,
});

const expectation = record([], {
  name: text,
  table: { type: 'string', pattern: '^[A-Za-z_][A-Za-z0-9_]*$', expected: 'a table name such as gold_incidents' },
  query: text,
  count: {
    ...record([], { at_least: whole, at_most: whole }),
    type: ['integer', 'object'],
    minimum: 0,
    minProperties: 1,
    expected: 'a number of rows, or a range such as {at_least: 1, at_most: 3}',
  },
  rows: { type: 'array', items: { type: 'object', minProperties: 1, expected: 'a map of columns to values' } },
});

const path = { type: 'string', pattern: '^/', expected: 'a path that starts with /' };
const route = record(['path'], {
  path,
  status: { type: 'integer', minimum: 200, maximum: 599, expected: 'an HTTP status, 200 to 599' },
  headers: {
    type: 'object',
    propertyNames: { pattern: '^[\\w-]+$' },
    additionalProperties: {
      type: ['string', 'number'],
      pattern: '^[ -~]*$',
      expected: 'a line of ASCII, or a number',
    },
  },
  body: {},
  times: count,
});

/** The keys that the scenario and each of its `later_runs` set separately. */
const run = {
  generate: list(stream),
  events: list({ type: ['object', 'string'], expected: 'an event, or a raw line in quotes' }),
  files: list(text),
  requests: { type: 'array', items: path },
  expect: list(expectation),
};

export const scenarioSchema = record(['expect'], {
  description: text,
  start: { type: 'string', expected: 'a time such as 2026-03-02T10:00:00Z' },
  duration,
  seed: whole,
  defaults: record([], origin),
  background: record(['services', 'events'], { services: list(text), events: count }),
  config: {
    type: ['object', 'string'],
    expected: 'a map with the keys of alertpipe.yaml, or the name of such a file',
  },
  api: list(route),
  ...run,
  later_runs: list(record(['expect'], run)),
});

export type Fields = Record<string, unknown>;

export type StreamEntry = Partial<Record<EventType, Fields>> & {
  at?: string | string[];
  every?: string;
  from?: string;
  until?: string;
  count?: number;
  noise?: number;
};

export interface Expectation {
  name?: string;
  table?: string;
  query?: string;
  count?: number | { at_least?: number; at_most?: number };
  rows?: Fields[];
}

/** An answer of the scenario's API. */
export interface Route {
  path: string;
  status?: number;
  headers?: Record<string, string | number>;
  body?: unknown;
  /** How many requests this route answers. Later ones fall through to the routes below it. */
  times?: number;
}

/** A file that has passed `scenarioSchema`. */
export interface ScenarioFile {
  description?: string;
  start?: string;
  duration?: string;
  seed?: number;
  defaults?: Fields;
  generate?: StreamEntry[];
  background?: { services: string[]; events: number };
  events?: (Fields | string)[];
  files?: string[];
  config?: Fields | string;
  api?: Route[];
  requests?: string[];
  expect: Expectation[];
  later_runs?: Pick<ScenarioFile, keyof typeof run>[];
}
