import { isDeepStrictEqual } from 'node:util';
import type { Problem } from '../config/kinds.js';
import { isObject } from '../sources/values/json.js';
import { suggestion } from '../support/text.js';
import type { Fields } from './schema.js';
import { microsecondsOf } from './time.js';

interface Matcher {
  takes: string;
  accepts(argument: unknown): boolean;
  test(actual: unknown, argument: unknown, siblings: Fields): boolean;
}

const DEFAULT_TOLERANCE = 0.01;

const bound = (holds: (actual: number, limit: number) => boolean): Matcher => ({
  takes: 'a number or a time',
  accepts: (limit) => !Number.isNaN(magnitude(limit)),
  test: (actual, limit) => typeof actual === typeof limit && holds(magnitude(actual), magnitude(limit)),
});

const MATCHERS: Record<string, Matcher> = {
  at_least: bound((actual, limit) => actual >= limit),
  at_most: bound((actual, limit) => actual <= limit),
  near: {
    takes: 'a number',
    accepts: Number.isFinite,
    // The factor allows for floating-point error, without which 1.01 is not within 0.01 of 1.
    test: (actual, target, { within = DEFAULT_TOLERANCE }) =>
      typeof actual === 'number' && Math.abs(actual - Number(target)) <= Number(within) * (1 + 1e-9),
  },
  within: { takes: 'a number', accepts: Number.isFinite, test: () => true },
  contains: {
    takes: 'text, or a list of texts',
    accepts: (parts) => [parts].flat().length > 0 && [parts].flat().every((part) => typeof part === 'string' && part),
    test: (actual, parts) =>
      typeof actual === 'string' &&
      [parts].flat().every((part) => actual.toLowerCase().includes(String(part).toLowerCase())),
  },
  equals: {
    takes: 'any value',
    accepts: () => true,
    test: (actual, whole) => isDeepStrictEqual(typeof whole === 'object' ? decoded(actual) : actual, whole),
  },
  not: { takes: 'any value', accepts: () => true, test: (actual, unwanted) => !matches(unwanted, actual) },
};

/** A map with a matcher's name as a key is a set of matchers. Any other map, or a list, is matched against JSON. */
export function matches(expected: unknown, actual: unknown): boolean {
  if (isMatcher(expected)) {
    return Object.entries(expected).every(([name, argument]) => MATCHERS[name]?.test(actual, argument, expected));
  }
  if (Array.isArray(expected)) {
    const items = decoded(actual);
    return Array.isArray(items) && items.length === expected.length && expected.every((x, i) => matches(x, items[i]));
  }
  if (isObject(expected)) {
    const fields = decoded(actual);
    return isObject(fields) && Object.entries(expected).every(([key, value]) => matches(value, fields[key]));
  }
  return (
    expected === (actual ?? null) || (typeof expected === typeof actual && magnitude(expected) === magnitude(actual))
  );
}

/** Mistakes in an expected value. Paths start at the value. */
export function valueProblems(expected: unknown, path: string[] = []): Problem[] {
  if (typeof expected !== 'object' || expected === null) return [];
  const entries = Object.entries(expected);
  if (isObject(expected) && entries.length === 0) {
    return [{ path, message: 'an empty map checks nothing. Write {not: null} or {equals: {}}.' }];
  }
  if (!isMatcher(expected)) return entries.flatMap(([key, value]) => valueProblems(value, [...path, key]));
  return entries.flatMap(([name, argument]) => {
    const problem = (message: string) => [{ path: [...path, name], message }];
    const names = Object.keys(MATCHERS);
    const matcher = names.includes(name) ? MATCHERS[name] : undefined;
    if (!matcher)
      return problem(`unknown matcher "${name}".${suggestion(name, names) || ` Known: ${names.join(', ')}.`}`);
    if (!matcher.accepts(argument)) return problem(`${name} takes ${matcher.takes}, not ${JSON.stringify(argument)}.`);
    if (name === 'within' && !('near' in expected)) return problem('"within" needs "near" beside it.');
    return name === 'not' ? valueProblems(argument, [...path, name]) : [];
  });
}

function isMatcher(value: unknown): value is Fields {
  return isObject(value) && Object.keys(value).some((key) => Object.hasOwn(MATCHERS, key));
}

/** A number, or a time as an instant. NaN, which compares as false, for anything else. */
function magnitude(value: unknown): number {
  if (typeof value === 'number') return value;
  return (typeof value === 'string' ? microsecondsOf(value) : undefined) ?? Number.NaN;
}

/** The value of a JSON column; other values as they are. */
export function decoded(value: unknown): unknown {
  if (typeof value !== 'string' || !/^[[{]/.test(value)) return value;
  try {
    return JSON.parse(value);
  } catch {
    return value;
  }
}
