import {
  EVENT_FIELDS,
  EVENT_TYPES,
  type EventField,
  type EventType,
  OBJECT_FIELDS,
} from '../../tables/bronze/bronze-events.js';
import { isObject, type JsonObject } from '../values/json.js';
import { LOG_LEVEL_WORDS, SEVERITY_WORDS, STATUS_WORDS } from '../values/vocabulary.js';
import { fieldNamed, REQUIRED_FIELDS } from './event.js';

/*
 * A producer writes the same few sequences of keys over and over. Once `cleanEvent` has accepted one line of such a
 * shape, a regular expression can validate the next unparsed, and the engine gets the line as it is. A pattern must
 * match only what `cleanEvent` would accept and leave unchanged; to match less merely costs time.
 * Patterns see bytes, as Latin-1 text.
 */

const MAX_SHAPES = 64;
const MISSES_PER_SHAPE = 200;
const MAX_KEYS = 100;
const LINES_BEFORE_RUNS = 2000;
/** Placeholder for the timestamp's pattern, filled in by `compile`. */
const ANY_TIME = '<time>';
const TIME_KEY = '"timestamp":';

const PLAIN = String.raw`[^"\\\x00-\x1f]*`;
// No half of a surrogate pair, which the engine would refuse.
const ESCAPE = String.raw`\\(?:["\\/bfnrt]|u(?![dD][89a-fA-F])[\da-fA-F]{4})`;
const ANY_TEXT = `"${PLAIN}(?:${ESCAPE}${PLAIN}){0,500}"`;
// With visible ASCII at both ends there is nothing to trim.
const TRIMMED_TEXT = String.raw`"(?=[!#-\[\]-~])${PLAIN}(?:\\["\\/]${PLAIN}){0,500}(?<=[!-~])"`;
const INTEGER = String.raw`(?:0|-?[1-9]\d{0,14})`;
const NUMBER = String.raw`(?!-0(?:\.0+)?[,}eE])-?(?:0|[1-9]\d{0,20})(?:\.\d{1,30})?(?:[eE][+-]?\d\d?)?`;
const SCALAR = `(?:${ANY_TEXT}|${NUMBER}|null|true|false)`;

const YEAR = String.raw`(?:19[89]\d|2[01][0-8]\d|209\d)`;
const LEAP_DAY = '20(?:[02468][048]|[13579][26])-02-29';
const DATE = String.raw`(?:${YEAR}-(?:(?:0[1-9]|1[0-2])-(?:0[1-9]|1\d|2[0-8])|(?:0[13-9]|1[0-2])-(?:29|30)|(?:0[13578]|1[02])-31)|${LEAP_DAY})`;
const CLOCK = String.raw`(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d{1,9})?`;
const ZONE = String.raw`(?:Z|[+-](?:0\d|1[0-4]):[0-5]\d)`;

function oneOf(words: ReadonlyMap<string, string>): string {
  const names = [...new Set(words.values())].flatMap((name) => [name.toUpperCase(), name.toLowerCase()]);
  return `(?:"(?:${names.join('|')})"|null)`;
}

/** Patterns that follow one another, with shared beginnings merged so that a line is read once. */
type Trie = Map<string, Trie>;

/** Consecutive matched lines of one event type, up to the index `end`. */
export interface Match {
  type: EventType;
  /** Their UTC date. */
  day: string;
  end: number;
}

type Patterns = { type: EventType; pattern: RegExp }[];

export class Shapes {
  /** The fields that lines of each type may hold. */
  readonly fields = new Map<EventType, Set<string>>(EVENT_TYPES.map((type) => [type, new Set()]));
  /** The types whose lines may hold more than names and numbers. */
  readonly withFreeText = new Set<EventType>();
  private readonly tries = new Map<EventType, Trie>();
  private readonly known = new Set<string>();
  /** Patterns that match one line, of any day. */
  private single: Patterns = [];
  /** Unmatched lines since a new shape was learned. Undefined once all shapes are compiled. */
  private misses: number | undefined;
  /** Patterns that match many lines of one day at once. Compiling is slow, so only a frequent day gets them. */
  private run: { day: string; patterns: Patterns } = { day: '', patterns: [] };
  private streak = { day: '', lines: 0 };

  constructor(private readonly zonelessIsUtc: boolean) {}

  /** The line at `start` if it is of a known shape, and perhaps those that follow it. */
  match(text: string, start: number): Match | undefined {
    const inRun = firstMatch(this.run.patterns, text, start);
    if (inRun) return { type: inRun.type, day: this.run.day, end: inRun.pattern.lastIndex };

    const found = firstMatch(this.single, text, start);
    if (!found) return void this.miss();
    const day = dayOf(text, start);
    if (day !== this.streak.day) this.streak = { day, lines: 0 };
    if (++this.streak.lines === LINES_BEFORE_RUNS) {
      const zone = `(?:Z|\\+00:00)${this.zonelessIsUtc ? '?' : ''}`;
      this.run = { day, patterns: this.compile(`${day}[T ]${CLOCK}${zone}`, '{1,100}') };
    }
    return { type: found.type, day, end: found.pattern.lastIndex };
  }

  /** Learns the shape of a record that `cleanEvent` accepted, as it was before cleaning. */
  learn(record: JsonObject): void {
    const type = EVENT_TYPES.find((each) => each === record.event_type);
    // A required field may have come from a flag.
    if (this.known.size >= MAX_SHAPES || !type || REQUIRED_FIELDS[type].some((field) => !(field in record))) return;
    const signature = `${type}:${keysOf(record)}`;
    if (this.known.has(signature)) return;
    this.known.add(signature);
    const members = Object.entries(record).map(([key, value]) => member(key, this.valuePattern(type, key, value)));
    if (members.length > MAX_KEYS || members.includes(undefined)) return;

    let node: Trie = this.tries.get(type) ?? new Map();
    this.tries.set(type, node);
    for (const step of [...members.map((pattern, index) => `${index > 0 ? ', ?' : '\\{'}${pattern}`), '\\}']) {
      const next: Trie = node.get(step) ?? new Map();
      node.set(step, next);
      node = next;
    }
    for (const key of Object.keys(record)) this.fields.get(type)?.add(key);
    if (
      Object.keys(record).some((key) => !(key in EVENT_FIELDS) || /labels|annotations|message|endpoint|_url/.test(key))
    )
      this.withFreeText.add(type);
    this.misses ??= 0;
  }

  /** Compiling takes longer with every shape, so it waits until parsing lines has cost about as much. */
  private miss(): void {
    if (this.misses === undefined || ++this.misses < MISSES_PER_SHAPE * this.known.size) return;
    this.single = this.compile(`${DATE}[T ]${CLOCK}${ZONE}${this.zonelessIsUtc ? '?' : ''}`, '');
    [this.misses, this.streak.lines] = [undefined, 0];
  }

  private compile(time: string, repeat: string): Patterns {
    return EVENT_TYPES.flatMap((type) => {
      const trie = this.tries.get(type);
      if (!trie) return [];
      return { type, pattern: new RegExp(`(?:${alternatives(trie).replaceAll(ANY_TIME, time)}\\r?\\n)${repeat}`, 'y') };
    });
  }

  private valuePattern(type: EventType, key: string, value: unknown): string | undefined {
    if (!Object.hasOwn(EVENT_FIELDS, key))
      return fieldNamed(key) || /^(_|labels\.)/.test(key) ? undefined : unknownValue(value);
    const field = key as EventField;
    const orNull = (pattern: string) =>
      REQUIRED_FIELDS[type].includes(field) ? `(?:${pattern})` : `(?:${pattern}|null)`;
    if (field === 'event_type') return `"${type}"`;
    if (field === 'timestamp') return `"${ANY_TIME}"`;
    if (EVENT_FIELDS[field] === 'timestamp') return orNull(`"${DATE}[T ]${CLOCK}${ZONE}"`);
    if (OBJECT_FIELDS.includes(field)) return isObject(value) ? object(value, () => TRIMMED_TEXT) : 'null';
    if (field === 'message') return orNull(ANY_TEXT);
    if (field === 'severity') return oneOf(SEVERITY_WORDS);
    if (field === 'log_level') return oneOf(LOG_LEVEL_WORDS);
    if (field === 'status' && type === 'alert') return oneOf(STATUS_WORDS);
    if (field === 'status_code') return orNull('0|[1-9]\\d{0,8}');
    if (EVENT_FIELDS[field] === 'double') return orNull(NUMBER);
    return orNull(`${TRIMMED_TEXT}|${INTEGER}${REQUIRED_FIELDS[type].includes(field) ? '' : '|""'}`);
  }
}

function firstMatch(patterns: Patterns, text: string, start: number): Patterns[number] | undefined {
  for (const each of patterns) {
    each.pattern.lastIndex = start;
    if (each.pattern.test(text)) return each;
  }
  return undefined;
}

/** The UTC date of a line that a pattern has matched. */
function dayOf(text: string, start: number): string {
  const open = text.indexOf('"', text.indexOf(TIME_KEY, start) + TIME_KEY.length) + 1;
  const close = text.indexOf('"', open + 19);
  const hasOffset = close - open >= 25 && text[close - 3] === ':';
  return hasOffset
    ? new Date(text.slice(open, close).replace(' ', 'T')).toISOString().slice(0, 10)
    : text.slice(open, open + 10);
}

function keysOf(value: unknown): string {
  if (!isObject(value)) return Array.isArray(value) ? '[]' : '';
  return `{${Object.keys(value).map((key) => key + keysOf(value[key]))}}`;
}

function unknownValue(value: unknown): string | undefined {
  if (Array.isArray(value)) return `\\[(?:${SCALAR}(?:, ?${SCALAR}){0,500})?\\]`;
  return isObject(value) ? object(value, unknownValue) : SCALAR;
}

function object(value: JsonObject, patternOf: (value: unknown) => string | undefined): string | undefined {
  // `dayOf` would mistake a nested `timestamp` for the event's own.
  if ('timestamp' in value) return undefined;
  const members = Object.entries(value).map(([key, item]) => member(key, patternOf(item)));
  return members.length > MAX_KEYS || members.includes(undefined) ? undefined : `\\{${members.join(', ?')}\\}`;
}

function member(key: string, valuePattern: string | undefined): string | undefined {
  if (!/^[\w@./:-]{1,100}$/.test(key) || valuePattern === undefined || valuePattern.length > 20_000) return undefined;
  return `"${key.replaceAll('.', '\\.')}": ?${valuePattern}`;
}

function alternatives(trie: Trie): string {
  const branches = [...trie].map(([step, rest]) => step + alternatives(rest));
  return branches.length > 1 ? `(?:${branches.join('|')})` : (branches[0] ?? '');
}
