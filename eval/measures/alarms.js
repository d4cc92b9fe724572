import { withLake } from '../lake.js';

export const title = 'Real alarms: from firings to groups';
export const folder = 'alarms';

const TARGET = 0.9;

/** @param {string} path */
export function measure(path) {
  return withLake((lake) => {
    const { firings, incidents, groups } = lake.run('run-all', path).funnel;
    const fewer = 1 - groups / firings;
    return [
      {
        Firings: firings,
        Incidents: incidents,
        Groups: groups,
        Fewer: `${(100 * fewer).toFixed(1)}%`,
        Target: `≥ ${100 * TARGET}%`,
        met: fewer >= TARGET,
      },
    ];
  });
}
