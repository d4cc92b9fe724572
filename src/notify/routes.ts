import type { Config } from '../config/config.js';
import { type Matchable, matcher } from '../config/matchers.js';
import { DEFAULT_DESTINATION, type Route } from '../config/notify.js';
import { SEVERITIES } from '../tables/alerts/severity.js';

/** The names of the destinations that an alert goes to, each once. */
export type Router = (alert: Matchable) => string[];

/** `--notify` takes everything, and so does every destination while there are no routes. */
export function createRouter({ notify, analyze }: Config): Router {
  const always = [
    ...(analyze.notify === undefined ? [] : [DEFAULT_DESTINATION]),
    ...(notify.routes.length === 0 ? Object.keys(notify.destinations) : []),
  ];
  const routesOf = routeFinder(notify.routes);
  return (alert) => [...new Set([...always, ...routesOf(alert).flatMap(({ to }) => to)])];
}

/** Changes whenever an alert could go somewhere else, so that open groups are then looked at again. */
export function routingSignature({ notify, analyze }: Config): string {
  return JSON.stringify([analyze.notify !== undefined, Object.keys(notify.destinations).sort(), notify.routes]);
}

/** Every route that matches applies, so that their order cannot hide an alert. Fallbacks apply if no other does. */
export function routeFinder(routes: readonly Route[]): (alert: Matchable) => Route[] {
  const tests = routes.map((route) => ({ route, takes: routeTest(route) }));
  return (alert) => {
    const taking = tests.filter(({ takes }) => takes(alert)).map(({ route }) => route);
    const ordinary = taking.filter(({ fallback }) => !fallback);
    return ordinary.length > 0 ? ordinary : taking;
  };
}

/**
 * An alert with no severity may be the worst there is: CloudWatch, for one, never gives any. So it also goes
 * wherever a CRITICAL one would, unless the route asks for a severity to be present, with `severity: "!="`.
 */
export function routeTest({ match, min_severity = 'LOW' }: Route): (alert: Matchable) => boolean {
  const matches = matcher(match);
  const levels: readonly string[] = SEVERITIES;
  const needsSeverity = match.severity === '!=';
  return (alert) =>
    alert.severity
      ? levels.indexOf(alert.severity) >= levels.indexOf(min_severity) && matches(alert)
      : matches(alert) || (!needsSeverity && matches({ ...alert, severity: 'CRITICAL' }));
}
