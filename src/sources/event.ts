import { shorten } from '../support/text.js';
import { isoMicros } from '../support/time.js';
import { EVENT_FIELDS, EVENT_TYPES, type EventField, type EventType } from '../tables/bronze-events.js';
import { isObject, type JsonObject } from './json.js';
import { parseTime, type TimeOptions } from './time.js';
import { EVENT_TYPE_WORDS, LOG_LEVEL_WORDS, SEVERITY_WORDS, STATUS_WORDS } from './vocabulary.js';

/** A valid event, in the one spelling that Bronze's SQL reads. */
export type CleanEvent = Partial<Record<EventField, unknown>> & { event_type: EventType };

export const REQUIRED_FIELDS: Record<EventType, readonly EventField[]> = {
  metric: ['timestamp', 'application_id', 'metric_name', 'metric_value'],
  log: ['timestamp', 'application_id'],
  span: ['timestamp', 'application_id', 'trace_id', 'span_id'],
  alert: ['timestamp', 'application_id', 'alert_type'],
  deployment: ['timestamp', 'application_id'],
};

export interface EventOptions extends TimeOptions {
  /** Told of a value that was set aside although its event was kept. */
  onDoubt?(message: string): void;
}

const squash = (key: string) => key.toLowerCase().replace(/[\s_-]+/g, '');
const FIELDS_BY_SQUASHED_NAME = new Map(Object.keys(EVENT_FIELDS).map((name) => [squash(name), name as EventField]));

/** The field that a key means: `host_id`, `Host ID` and `hostId` are one. */
export function fieldNamed(key: string): EventField | undefined {
  return Object.hasOwn(EVENT_FIELDS, key) ? (key as EventField) : FIELDS_BY_SQUASHED_NAME.get(squash(key));
}

class Fault {
  constructor(readonly reason: string) {}
}

/** Checks a record against the native event and tidies its spelling. A string is the reason to reject it. */
export function cleanEvent(record: unknown, options: EventOptions): CleanEvent | string {
  if (!isObject(record)) return `expected a JSON object, not ${describe(record)}`;
  const given: Partial<Record<EventField, unknown>> = {};
  for (const key in record) {
    const [field, value] = [fieldNamed(key), record[key]];
    if (!field || value === null || value === undefined) continue;
    // The exact spelling wins over any other.
    if (key === field || given[field] === undefined) given[field] = value;
  }

  if (given.event_type === undefined) return `missing field event_type, which is one of ${EVENT_TYPES.join(', ')}`;
  const type = EVENT_TYPE_WORDS.get(word(given.event_type)) as EventType | undefined;
  if (!type) return `event_type must be one of ${EVENT_TYPES.join(', ')}, not ${describe(given.event_type)}`;

  const event: CleanEvent = { event_type: type };
  for (const field of Object.keys(given) as EventField[]) {
    if (field === 'event_type') continue;
    const value = cleanValue(field, given[field], event, options);
    if (value instanceof Fault) return `${field} ${value.reason}`;
    if (value !== undefined) event[field] = value;
  }
  const missing = REQUIRED_FIELDS[type].find((field) => event[field] === undefined);
  return missing ? `missing field ${missing}, which every ${type} needs` : event;
}

function cleanValue(field: EventField, value: unknown, event: CleanEvent, options: EventOptions): unknown {
  if (field === 'message') return typeof value === 'string' ? value : JSON.stringify(value);
  if (field === 'labels') return cleanLabels(value);
  if (typeof value !== 'string' && typeof value !== 'number') {
    const expected = EVENT_FIELDS[field] === 'string' ? 'text' : field === 'timestamp' ? 'a time' : 'a number';
    return new Fault(`must be ${expected}, not ${describe(value)}`);
  }
  const text = String(value).trim();
  if (text === '') return undefined;
  switch (field) {
    case 'timestamp': {
      const micros = parseTime(text, options);
      return typeof micros === 'string' ? new Fault(`${describe(value)} ${micros}`) : isoMicros(micros);
    }
    case 'severity':
      return cleanSeverity(text, event.event_type, options);
    case 'log_level':
      return LOG_LEVEL_WORDS.get(word(text)) ?? text;
    case 'status':
      if (event.event_type !== 'alert') return text;
      return (
        STATUS_WORDS.get(word(text)) ?? new Fault(`must be firing, acknowledged or resolved, not ${describe(value)}`)
      );
    case 'status_code':
      return cleanStatusCode(text, event);
    default:
      return EVENT_FIELDS[field] === 'double' ? cleanNumber(text) : text;
  }
}

/** An alert is too valuable to reject for its severity's spelling. */
function cleanSeverity(text: string, type: EventType, options: EventOptions): string | undefined {
  const severity = SEVERITY_WORDS.get(word(text).replace(/[- _]/g, ''));
  if (!severity && type === 'alert') {
    options.onDoubt?.(
      `severity ${describe(text)} is not one that maps onto CRITICAL, HIGH, MEDIUM or LOW; it is stored as null`,
    );
  }
  return severity;
}

/** Tracers write either an HTTP code or a word here. */
function cleanStatusCode(text: string, event: CleanEvent): number | undefined | Fault {
  if (/^-?\d{1,9}(\.0+)?$/.test(text)) return Number(text);
  const status = /^(?:status_code_)?(ok|error|unset)$/.exec(word(text))?.[1];
  if (!status || event.event_type === 'alert') return new Fault(`must be a whole number, not ${describe(text)}`);
  event.status ??= status;
  return undefined;
}

function cleanNumber(text: string): number | Fault {
  // 1,234 could be either of two numbers; 92,5 and 0,125 cannot.
  const isDecimalComma = /^[+-]?\d+,\d+$/.test(text) && !/^[+-]?[1-9]\d{0,2},\d{3}$/.test(text);
  const plain = isDecimalComma ? text.replace(',', '.') : text;
  const number = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(plain) ? Number(plain) : Number.NaN;
  return Number.isFinite(number) ? number : new Fault(`must be a finite number such as 1234.5, not ${describe(text)}`);
}

function cleanLabels(value: unknown): JsonObject | undefined | Fault {
  if (value === '' || (Array.isArray(value) && value.length === 0)) return undefined;
  if (!isObject(value)) return new Fault(`must be an object of names and values, not ${describe(value)}`);
  const labels = Object.entries(value)
    .map(([name, label]) => [
      name.trim().toWellFormed(),
      typeof label === 'object' && label ? JSON.stringify(label) : String(label ?? '').trim(),
    ])
    .filter(([, label]) => label !== '');
  return labels.length > 0 ? Object.fromEntries(labels) : undefined;
}

const word = (value: unknown) => (typeof value === 'string' ? value.trim().toLowerCase() : '');

function describe(value: unknown): string {
  if (Array.isArray(value)) return 'an array';
  return isObject(value) ? 'an object' : shorten(JSON.stringify(value) ?? 'nothing', 60);
}
