import { MINUTE, parseDuration, SECOND } from '../support/duration.js';
import { suggestion } from '../support/text.js';
import type { Millis } from '../support/time.js';
import { UrlTemplate } from '../support/url-template.js';
import { nameProblems } from './custom.js';
import { described, duration, integer, type Kind, nonEmptyText, number, record } from './kinds.js';

/** An API to ask once about each key of a table. */
export interface LookupConfig {
  from: string;
  key: string[];
  url: string;
  token_env?: string;
  token_header?: string;
  /** Requests a second. */
  rate: number;
  concurrency: number;
  timeout: Millis;
  retries: number;
  max_bytes: number;
  limit?: number;
}

type RawLookup = Omit<LookupConfig, 'key' | 'timeout'> & { key: string | string[]; timeout?: string };

const DEFAULTS = { rate: 10, concurrency: 4, timeout: 10 * SECOND, retries: 2, max_bytes: 1 << 20 };
const TIMEOUT = duration(1, 4 * MINUTE);

const entriesOf = (value: unknown) => Object.entries(value as Record<string, RawLookup>);

export const lookups: Kind = {
  expected: 'a map of lookups by name',
  schema: {
    type: 'object',
    additionalProperties: record(['from', 'key', 'url'], {
      from: nonEmptyText('the table whose keys are looked up'),
      key: {
        ...nonEmptyText('its columns that make a key'),
        type: ['string', 'array'],
        items: nonEmptyText(),
        minItems: 1,
        uniqueItems: true,
        expected: 'a column, or a list of different columns',
      },
      url: nonEmptyText('what to GET, with {column} in path segments or query values'),
      token_env: nonEmptyText('the environment variable that holds the token'),
      token_header: {
        ...nonEmptyText('a header to send the bare token in; default Authorization: Bearer'),
        pattern: '^[A-Za-z][A-Za-z0-9_-]*$',
        expected: 'the name of a header, such as X-API-Key',
      },
      rate: described(number(0.001, 10_000), 'the most requests a second; default 10'),
      concurrency: described(integer(1, 64), 'the most requests at once; default 4'),
      timeout: described(TIMEOUT, 'how long one request may take; default 10s'),
      retries: described(integer(0, 20), 'retries in one run after a 429, a 5xx or a lost connection; default 2'),
      max_bytes: described(integer(1, 4 << 20), 'the largest reply, after decompression; default 1 MiB'),
      limit: described(integer(0), 'the most keys in one run'),
    }),
  },
  read: (value) =>
    Object.fromEntries(
      entriesOf(value).map(([name, given]) => {
        const timeout = parseDuration(String(given.timeout)) ?? DEFAULTS.timeout;
        return [name, { ...DEFAULTS, ...given, key: [given.key].flat(), timeout }];
      }),
    ),
  problems: (value) =>
    entriesOf(value).flatMap(([name, given]) => [
      ...nameProblems(name, 93),
      ...problemsOf(given).map(([key, problem]) => ({
        path: [name, key],
        message: `lookups.${name}.${key} ${problem}`,
      })),
    ]),
};

function problemsOf({ key, url, token_env, token_header, timeout }: RawLookup): [string, string][] {
  const [columns, template] = [[key].flat(), UrlTemplate.parse(url)];
  const problems: [string, string][] = [];
  if (typeof template === 'string') problems.push(['url', `${template}.`]);
  else if (template.names.length === 0) problems.push(['url', `needs a placeholder, such as {${columns[0]}}.`]);
  else {
    for (const name of template.names.filter((each) => !columns.includes(each)))
      problems.push(['url', `has {${name}}, which is not in "key".${suggestion(name, columns) || ' Add it there.'}`]);
  }
  // Not quoted: it may be the token itself.
  if (token_env !== undefined && !/^[A-Z_][A-Z0-9_]*$/.test(token_env))
    problems.push(['token_env', 'must be the name of a variable in capitals, such as API_TOKEN, and not the token.']);
  if (token_header && !token_env) problems.push(['token_header', 'needs "token_env".']);
  if (timeout !== undefined && TIMEOUT.read(timeout, '') === undefined)
    problems.push(['timeout', `must be ${TIMEOUT.expected}.`]);
  return problems;
}
