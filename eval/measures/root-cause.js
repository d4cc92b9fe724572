import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { withLake } from '../lake.js';

/** @typedef {{ name: string, fault: string, rank: number, lead?: number }} Case */

export const title = 'Root cause: where gold_suspects ranks the culprit of a TrainTicket fault';
export const folder = 'trainticket';

/** Of 29 faults. */
const TARGET = { first: 26 / 29, topThree: 28 / 29 };

/** @param {string} path */
export async function measure(path) {
  /** @type {Case[]} */
  const cases = [];
  for (const { file, root_cause, fault } of JSON.parse(readFileSync(join(path, 'cases.json'), 'utf8'))) {
    const suspects = await withLake((lake) => {
      const { tables } = lake.run('run-all', join(path, file));
      if (!tables.gold_suspects) return [];
      return lake.rows('select application_id, score from gold_suspects order by rank');
    });
    const rank = suspects.findIndex(({ application_id }) => application_id === root_cause) + 1;
    const lead = rank === 1 ? suspects[0].score - (suspects[1]?.score ?? 0) : undefined;
    cases.push({ name: file.replace(/\..*/, ''), fault, rank, lead });
  }

  const all = row('all', cases);
  const [first, topThree] = [TARGET.first, TARGET.topThree].map((share) => Math.round(share * cases.length));
  return [
    ...[...new Set(cases.map(({ fault }) => fault))].map((kind) =>
      row(
        kind,
        cases.filter(({ fault }) => fault === kind),
      ),
    ),
    { ...all, Target: `≥ ${first}, ≥ ${topThree}`, met: all.First >= first && all['Top three'] >= topThree },
  ];
}

/**
 * @param {string} fault
 * @param {Case[]} cases
 */
function row(fault, cases) {
  const leads = cases.flatMap(({ lead }) => lead ?? []);
  return {
    Fault: fault,
    Cases: cases.length,
    First: leads.length,
    'Top three': cases.filter(({ rank }) => rank >= 1 && rank <= 3).length,
    'Least lead': leads.length > 0 ? Math.min(...leads).toFixed(2) : '',
    Misses: cases
      .filter(({ rank }) => rank !== 1)
      .map(({ name, rank }) => `${name} (${rank ? `rank ${rank}` : 'not named'})`)
      .join(', '),
  };
}
