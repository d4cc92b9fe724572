import type { RouteTest } from '../../operations/route-test.js';
import { displayPath } from './run.js';

/** Shortens the path in `file:line`, alone or before a message. */
export const displayPlace = (line: string) => line.replace(/^.*?(?=:\d+(: |$))/, displayPath);

export function describeRouteTest({ alert, outcome, destinations, routes, silences, warnings }: RouteTest): string[] {
  const fields = Object.entries(alert).flatMap(([name, value]) => (value === null ? [] : `${name}=${value}`));
  const verdicts = {
    routed: `It goes to ${destinations.join(', ')}.`,
    unrouted: 'It goes nowhere: no route takes it.',
    heartbeat: 'It goes nowhere: it is a heartbeat, which is stored and never sent.',
    silenced: 'It goes nowhere: it is silenced.',
  };
  return [
    `The alert is read as ${fields.join(' ')}`,
    ...warnings.map((warning) => `  ${warning}`),
    verdicts[outcome],
    ...routes.map(({ place, to }) => `  ${displayPlace(place)} → ${to.join(', ')}`),
    ...silences.map(
      ({ name, in_force }) => `  silence "${name}" matches, ${in_force ? 'and is' : 'but is not'} in force now`,
    ),
  ];
}
