import { UsageError } from '../support/errors.js';
import type { Kind } from './kinds.js';

type Scalar = string | number | boolean;
export type Param = Scalar | Scalar[] | null;

const NAME = /^[A-Za-z]\w*$/;
const SCALARS = ['string', 'number', 'boolean'];

export const params: Kind = {
  expected: 'a map of values by name',
  schema: {
    type: 'object',
    additionalProperties: {
      type: [...SCALARS, 'array', 'null'],
      items: { type: SCALARS },
      expected: 'text, a number, true, false, null or a list',
    },
  },
  read: (value) => value,
  problems: (value) =>
    Object.entries(value as Record<string, Param>).flatMap(([name, given]) => {
      const isInexact = (item: Param) => typeof item === 'number' && !(Math.abs(item) <= Number.MAX_SAFE_INTEGER);
      if (!NAME.test(name)) return { path: [name], message: `"${name}" must be a name of letters, digits and _.` };
      return [given].flat().some(isInexact)
        ? { path: [name], message: `params.${name} is too large to be exact as a number. Put it in quotes.` }
        : [];
    }),
};

/** Applies `--param NAME=VALUE` flags. Each value is parsed as the type of the declared value that it replaces. */
export function withParams<T extends { params: Record<string, Param> }>(config: T, assignments: readonly string[]): T {
  const declared = config.params;
  const given = assignments.map((assignment) => {
    const [, name = '', text = ''] = /^([^=]*)=(.*)$/s.exec(assignment) ?? [];
    if (!NAME.test(name)) throw new UsageError(`--param must be NAME=VALUE, not ${JSON.stringify(assignment)}.`);
    const old = Object.hasOwn(declared, name) ? declared[name] : undefined;
    if (!Array.isArray(old)) return [name, parseAs(old, text, name)];
    return [name, text === '' ? [] : text.split(',').map((item) => parseAs(old[0], item.trim(), name))];
  });
  const params = { ...declared, ...Object.fromEntries(given) };
  return { ...config, params, added_params: Object.keys(params).filter((name) => !Object.hasOwn(declared, name)) };
}

function parseAs(declared: Param | undefined, text: string, name: string): Scalar {
  const refuse = (expected: string) =>
    new UsageError(`--param ${name} must be ${expected}, as in the config, not ${JSON.stringify(text)}.`);
  if (typeof declared === 'number') {
    if (/^[+-]?\d*\.?\d+(e[+-]?\d+)?$/i.test(text) && Math.abs(Number(text)) <= Number.MAX_SAFE_INTEGER)
      return Number(text);
    throw refuse('a number');
  }
  if (typeof declared !== 'boolean') return text;
  if (/^(true|false)$/i.test(text)) return text.toLowerCase() === 'true';
  throw refuse('true or false');
}
