import type { Config } from '../config/config.js';
import { type Problem, under } from '../config/kinds.js';
import { alertWith, conditionOf, type Matchers, matcher } from '../config/matchers.js';
import type { Route } from '../config/notify.js';
import { heartbeatNames } from '../tables/alerts/heartbeats.js';
import { SEVERITIES } from '../tables/alerts/severity.js';
import { routeTest } from './routes.js';

/** Stands for a value that no matcher names. */
const OTHER = 'any-other';
/** The search for a gap can grow exponentially with the names that routes match on. */
const MOST_STEPS = 100_000;

/** What is allowed in `notify`, but is unlikely to be meant. */
export function routeWarnings(config: Config): Problem[] {
  const { routes, destinations } = config.notify;
  if (routes.length === 0) return [];
  const dead = routes.flatMap((route, index) => {
    const reason = whyUnreachable(route, config);
    return reason ? { path: ['routes', String(index)], message: `this route can never match: ${reason}` } : [];
  });
  const unused = Object.keys(destinations)
    .filter((name) => !routes.some(({ to }) => to.includes(name)))
    .map((name) => ({ path: ['destinations', name], message: `no route leads to "${name}". Name it in a "to".` }));
  const gap = config.analyze.notify === undefined && criticalGap(routes);
  const example = Object.entries(gap || {}).map(([name, value]) =>
    value === OTHER ? `another ${name}` : value ? `${name}=${value}` : `no ${name}`,
  );
  const message = `a CRITICAL alert${example.length > 0 ? ` with ${example.join(' and ')}` : ''} would go nowhere. Add a route with "fallback: true" and no "match".`;
  return under(['notify'], [...dead, ...unused, ...(gap ? [{ path: ['routes'], message }] : [])]);
}

function whyUnreachable(route: Route, config: Config): string | undefined {
  const { notify, groups } = config;
  const levels = severitiesOf(route);
  if (levels.length === 0) return 'no severity satisfies it. Check "severity" and "min_severity".';
  for (const name of ['application_id', 'alert_type'])
    if (route.match[name] === '') return `every alert has an ${name}. Give one, or remove the matcher.`;
  const heartbeat = heartbeatNames(config).find((name) =>
    [route.match.alert_type, route.match.alertname].includes(name),
  );
  if (heartbeat) return `${heartbeat} is a heartbeat, which is never sent. Remove the route.`;
  const silence = groups.silences.find(({ match, from, to, at }) => !(from || to || at) && implies(route.match, match));
  if (silence) return `the silence "${silence.name}" mutes all that it matches, for ever. Remove one of them.`;
  const ahead = notify.routes.filter((other) => !other.fallback && implies(route.match, withoutSeverity(other)));
  const taken = ahead.flatMap(severitiesOf);
  if (route.fallback && levels.every((level) => taken.includes(level)))
    return 'other routes take all that it matches. Remove "fallback", or narrow them.';
  return undefined;
}

function withoutSeverity({ match: { severity, ...rest } }: Route): Matchers {
  return rest;
}

/** The severities that a route takes, with null for none. */
function severitiesOf(route: Route): (string | null)[] {
  const { severity } = route.match;
  const takes = routeTest({ ...route, match: severity === undefined ? {} : { severity } });
  return [...SEVERITIES, null].filter((level) => takes({ severity: level }));
}

/** Whether every alert that matches `narrow` is sure to match `wide`. */
function implies(narrow: Matchers, wide: Matchers): boolean {
  return Object.entries(wide).every(([name, condition]) => {
    const given = narrow[name];
    if (given === undefined) return false;
    const { operator, operand } = conditionOf(given);
    const value = name === 'severity' ? operand.toUpperCase() : operand;
    return given === condition || (operator === '=' && accepts(name, condition, value));
  });
}

function accepts(name: string, condition: Matchers[string], value: string): boolean {
  return matcher({ [name]: condition })(alertWith({ [name]: value }));
}

/** The values of a CRITICAL alert that no route takes. It tries, name by name, none, another, and each one named. */
function criticalGap(routes: readonly Route[]): Record<string, string> | undefined {
  let steps = 0;
  const search = (open: Matchers[]): Record<string, string> | undefined => {
    if (open.length === 0) return {};
    const [name] = open.map(Object.keys).sort((a, b) => a.length - b.length)[0] ?? [];
    if (name === undefined || ++steps > MOST_STEPS) return undefined;
    const named = open.flatMap(({ [name]: condition }) => (condition === undefined ? [] : valuesIn(condition)));
    const absent = ['application_id', 'alert_type', 'fingerprint'].includes(name) ? [] : [''];
    for (const value of new Set([...absent, OTHER, ...named])) {
      const left = open.flatMap(({ [name]: condition, ...rest }) =>
        condition === undefined || accepts(name, condition, value) ? [rest] : [],
      );
      const gap = search(left);
      if (gap) return { [name]: value, ...gap };
    }
    return undefined;
  };
  return search(routes.filter((route) => severitiesOf(route).includes('CRITICAL')).map(withoutSeverity));
}

/** Values that a condition names: its own, or a pattern's alternatives with their wildcards left out. */
function valuesIn(condition: Matchers[string]): string[] {
  const { operator, operand } = conditionOf(condition);
  const values = operator.endsWith('~') ? operand.replace(/\.\*|[()]/g, '').split('|') : [operand];
  return values.filter(Boolean);
}
