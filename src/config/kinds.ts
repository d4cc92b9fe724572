import { resolve } from 'node:path';
import { DAY, DURATION_PATTERN, formatDuration, parseDuration } from '../support/duration.js';
import { suggestion } from '../support/text.js';
import type { Millis } from '../support/time.js';

export interface Setting {
  /** Its dotted path in the config file, and in `Config`. */
  key: string;
  /** As `--help` shows it. The flag `--llm-url` also gives the variable `ALERTPIPE_LLM_URL`. */
  flag?: string;
  kind: Kind;
  help: string;
}

/** A type of setting: how it looks in a file, how a flag or variable spells it, and what the program holds. */
export interface Kind {
  schema: object;
  /** Completes "must be …". */
  expected: string;
  /** Parses a flag or variable into the value that a config file would hold. Default: the text itself. */
  fromText?(text: string): unknown;
  /** The value for `Config`, or undefined if it is not as expected. Paths are relative to `folder`. */
  read(value: unknown, folder: string): unknown;
  /** A sentence that says what in particular is wrong. */
  hint?(value: unknown): string;
  /** What is wrong inside a value that fits the schema. */
  problems?(value: unknown): Problem[];
  show?(value: unknown): string;
}

/** A validation error, and the keys that lead to the value it is about. */
export interface Problem {
  path: string[];
  message: string;
}

/** Prefixes each problem's path with that of its parent. */
export function under(parent: (string | number)[], problems: Problem[]): Problem[] {
  return problems.map(({ path, message }) => ({ path: [...parent.map(String), ...path], message }));
}

/** JSON Schemas that the structured settings share. */
export const nonEmptyText = (description?: string) => ({ type: 'string', minLength: 1, description });
export const described = ({ schema, expected }: Kind, description: string) => ({ ...schema, expected, description });
export function record(required: string[], properties: object) {
  return { type: 'object', required, additionalProperties: false, properties };
}

export function text(expected: string, accepts = (value: string) => value !== ''): Kind {
  return {
    schema: { type: 'string' },
    expected,
    read: (value) => (typeof value === 'string' && accepts(value) ? value : undefined),
  };
}

export const path: Kind = {
  ...text('a path'),
  read: (value, folder) => (typeof value === 'string' && value !== '' ? resolve(folder, value) : undefined),
};

export const pathOrS3: Kind = {
  ...text('a path or s3://BUCKET/PREFIX'),
  read(value, folder) {
    if (typeof value !== 'string' || !/^\w{2,}:\/\//.test(value)) return path.read(value, folder);
    return /^s3:\/\/[^/]/.test(value) ? value : undefined;
  },
};

export function choice(choices: readonly string[]): Kind {
  return {
    ...text(`one of ${choices.join(', ')}`, (value) => choices.includes(value)),
    schema: { enum: choices },
    fromText: (value) => value.toLowerCase(),
  };
}

export function integer(minimum: number, maximum = Number.MAX_SAFE_INTEGER): Kind {
  return {
    schema: { type: 'integer', minimum, maximum },
    expected: `a whole number from ${minimum}${maximum < Number.MAX_SAFE_INTEGER ? ` to ${maximum}` : ' up'}`,
    fromText: (value) => (/^\d+$/.test(value) ? Number(value) : value),
    read: (value) => (typeof value === 'number' && value >= minimum && value <= maximum ? value : undefined),
  };
}

export function number(minimum: number, maximum: number): Kind {
  return {
    ...integer(minimum, maximum),
    schema: { type: 'number', minimum, maximum },
    expected: `a number from ${minimum} to ${maximum}`,
    fromText: (value) => (/^\d*\.?\d+$/.test(value) ? Number(value) : value),
  };
}

const BOOLEANS = new Map(Object.entries({ true: true, yes: true, 1: true, false: false, no: false, 0: false }));

export const boolean: Kind = {
  schema: { type: 'boolean' },
  expected: 'true or false',
  fromText: (value) => BOOLEANS.get(value.toLowerCase()) ?? value,
  read: (value) => (typeof value === 'boolean' ? value : undefined),
};

export function duration(minimum: Millis, maximum: Millis): Kind {
  return {
    schema: { type: ['string', 'integer'], pattern: DURATION_PATTERN, minimum: 0, maximum: 0 },
    expected: `a duration with a unit (30s, 5m, 2h, 7d) from ${formatDuration(minimum)} to ${formatDuration(maximum)}`,
    read(value) {
      const milliseconds = parseDuration(String(value)) ?? Number.NaN;
      return milliseconds >= minimum && milliseconds <= maximum ? milliseconds : undefined;
    },
    show: (value) => formatDuration(Number(value)),
  };
}

/** Names out of `known`, or a `prefix` and any name. */
export function names(known: readonly string[], prefix: string): Kind {
  const isUnknown = (name: string) => !known.includes(name) && !(name.startsWith(prefix) && name !== prefix);
  return {
    schema: { type: 'array', items: { type: 'string' }, minItems: 1 },
    expected: `a list of ${known.join(', ')} or ${prefix}NAME`,
    fromText: (value) => value.split(',').map((name) => name.trim()),
    read: (value) => (Array.isArray(value) && !value.some(isUnknown) ? value : undefined),
    hint(value) {
      const name = (value as string[]).find(isUnknown) ?? '';
      return ` There is no field "${name}".${suggestion(name, known)}`;
    },
  };
}

/** An object whose keys are the user's own. */
export function mapOf(kind: Kind): Kind {
  return {
    schema: { type: 'object', additionalProperties: { ...kind.schema, expected: kind.expected } },
    expected: `a map whose values are each ${kind.expected}`,
    read(value, folder) {
      const entries = Object.entries(value as object).map(([key, item]) => [key, kind.read(item, folder)]);
      return entries.every(([, item]) => item !== undefined) ? Object.fromEntries(entries) : undefined;
    },
  };
}

export function list(expected: string): Kind {
  return {
    schema: { type: 'array', items: nonEmptyText() },
    expected,
    fromText: (value) => value.split(',').map((item) => item.trim()),
    read: (value) => (Array.isArray(value) && !value.includes('') ? value : undefined),
  };
}

/** A list of objects with these properties. `check` finds what the schema cannot in one item. */
export function listOf<T>(
  expected: string,
  required: string[],
  properties: object,
  check?: (item: T) => Problem[],
): Kind {
  return {
    expected,
    schema: { type: 'array', items: record(required, properties) },
    read: (value) => value,
    problems: (value) => (value as T[]).flatMap((item, index) => under([index], check?.(item) ?? [])),
  };
}

export const age = (minimum: Millis) => duration(minimum, 36_500 * DAY);
