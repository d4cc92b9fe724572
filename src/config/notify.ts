import { resolve } from 'node:path';
import { suggestion } from '../support/text.js';
import { type Kind, listOf, nonEmptyText, type Problem, record } from './kinds.js';
import { type Matchers, matcherProblems, matchers } from './matchers.js';

export interface NotifyConfig {
  destinations: Record<string, DestinationConfig>;
  routes: Route[];
}

/** It holds no secret: each is in the variable or the file that it names. */
export interface DestinationConfig {
  format: 'slack' | 'json' | 'pagerduty';
  url_env?: string;
  url_file?: string;
  routing_key_env?: string;
  routing_key_file?: string;
  region?: 'us' | 'eu';
}

export interface Route {
  to: string[];
  match: Matchers;
  /** In capitals, as severities are stored. */
  min_severity?: string;
  /** It applies only to alerts that no ordinary route takes. */
  fallback: boolean;
}

type RawRoute = Partial<Omit<Route, 'to'>> & { to: string | string[] };
export type Secret = 'url' | 'routing_key';

/** The name of the destination that `--notify` gives. */
export const DEFAULT_DESTINATION = 'default';

const SECRETS: readonly Secret[] = ['url', 'routing_key'];
const LEVELS = ['critical', 'high', 'medium', 'low'];

const entriesOf = (value: unknown) => Object.entries(value as Record<string, DestinationConfig>);

export const destinations: Kind = {
  expected: 'a map of destinations by name',
  schema: {
    type: 'object',
    additionalProperties: {
      ...record(['format'], {
        format: { enum: ['slack', 'json', 'pagerduty'], description: 'what the endpoint takes' },
        url_env: nonEmptyText('the environment variable that holds the URL'),
        url_file: nonEmptyText('the file that holds the URL'),
        routing_key_env: nonEmptyText("the environment variable that holds PagerDuty's integration key"),
        routing_key_file: nonEmptyText("the file that holds PagerDuty's integration key"),
        region: { enum: ['us', 'eu'], description: "the PagerDuty account's service region; default us" },
      }),
      expected: 'a map such as { format: slack, url_env: SLACK_URL }',
    },
  },
  read: (value, folder) =>
    Object.fromEntries(
      entriesOf(value).map(([name, given]) => {
        const files = Object.entries(given).filter(([key]) => key.endsWith('_file'));
        return [name, { ...given, ...Object.fromEntries(files.map(([key, file]) => [key, resolve(folder, file)])) }];
      }),
    ),
  problems: (value) =>
    entriesOf(value).flatMap(([name, given]) =>
      destinationProblems(name, given).map(([key, problem]) => ({
        path: key ? [name, key] : [name],
        message: `notify.destinations.${name}${key && `.${key}`} ${problem}`,
      })),
    ),
};

/** No value is quoted, since it may be the secret itself, pasted in the wrong place. */
function destinationProblems(name: string, given: DestinationConfig): [key: string, problem: string][] {
  const problems: [string, string][] = [];
  const keysOf = (secret: Secret) => ([`${secret}_env`, `${secret}_file`] as const).filter((key) => key in given);
  const isPagerDuty = given.format === 'pagerduty';
  const needed = isPagerDuty ? 'routing_key' : 'url';
  if (!/^[A-Za-z][\w-]{0,62}$/.test(name))
    problems.push(['', 'needs a name of up to 63 letters, digits, "_" and "-" that begins with a letter.']);
  if (keysOf(needed).length === 0) problems.push(['', `needs "${needed}_env" or "${needed}_file".`]);
  for (const secret of SECRETS) {
    const [variable, file] = [given[`${secret}_env`], given[`${secret}_file`]];
    if (variable && file) problems.push([`${secret}_file`, `cannot stand beside "${secret}_env". Remove one.`]);
    if (variable && (!/^[A-Z_][A-Z0-9_]*$/.test(variable) || /^(?=.*\d)[A-Z0-9]{32}$/.test(variable)))
      problems.push([`${secret}_env`, 'must be the name of a variable in capitals, with no "$", and not its value.']);
    if (file && /^(\w{2,}:\/\/|[a-z0-9]{32}$)/i.test(file))
      problems.push([`${secret}_file`, 'must be the path of a file that holds the secret, and not the secret.']);
  }
  for (const key of isPagerDuty ? [] : [...keysOf('routing_key'), ...(given.region ? ['region'] : [])])
    problems.push([key, 'is only for "format: pagerduty". Remove it, or change the format.']);
  if (isPagerDuty && given.region && keysOf('url').length > 0)
    problems.push(['region', 'chooses a URL, and so cannot stand beside one. Remove one.']);
  return problems;
}

export const routes: Kind = {
  ...listOf<RawRoute>(
    'a list of routes',
    ['to'],
    {
      to: {
        ...nonEmptyText('the destinations'),
        type: ['string', 'array'],
        items: nonEmptyText(),
        minItems: 1,
        expected: "a destination's name, or a list of them",
      },
      match: { ...matchers, description: 'what an alert must be, as in a silence; default any' },
      min_severity: {
        enum: [...LEVELS, ...LEVELS.map((level) => level.toUpperCase())],
        expected: 'CRITICAL, HIGH, MEDIUM or LOW (a "warning" is stored as MEDIUM)',
        description: 'the least severity; an alert with none always passes',
      },
      fallback: { type: 'boolean', description: 'apply only to alerts that no other route takes' },
    },
    ({ match = {} }) => matcherProblems('match', match),
  ),
  read: (value) =>
    (value as RawRoute[]).map(
      ({ to, match = {}, min_severity, fallback = false }): Route => ({
        to: [to].flat(),
        match,
        min_severity: min_severity?.toUpperCase(),
        fallback,
      }),
    ),
};

/** `declared` is the file's own map, so that a faulty destination is not also reported as missing. */
export function unknownDestinations({ routes, destinations }: NotifyConfig, declared: unknown): Problem[] {
  const known = Object.keys({ ...destinations, ...(typeof declared === 'object' && declared) });
  return routes.flatMap(({ to }, index) =>
    to
      .filter((name) => !known.includes(name))
      .map((name) => {
        const problem = /^[\w -]{1,31}$/.test(name)
          ? `there is no destination "${name}".`
          : '"to" names no destination.';
        const fix = suggestion(name, known) || ' Declare it under notify.destinations.';
        return { path: ['notify', 'routes', String(index), 'to'], message: `${problem}${fix}` };
      }),
  );
}
