import type { Dialect } from '../../engine/dialect.js';
import type { Columns, Engine } from '../../engine/engine.js';
import { shorten } from '../../support/text.js';

const SAMPLES = 3;

/** SQL for a row as a JSON object. Null columns are left out, and times are ISO 8601 UTC. */
export function rowAsJson(sql: Dialect, columns: Columns): string {
  const members = Object.entries(columns).map(([name, type]) => {
    const value = sql.name(name);
    if (type === 'timestamp') return `${sql.text(name)}, ${sql.timeToMicrosecond(value)}`;
    // JSON has no NaN or infinity.
    const number = `case when isfinite(${value}) then to_json(${value}) else to_json(cast(${value} as varchar)) end`;
    return `${sql.text(name)}, ${type === 'double' ? number : value}`;
  });
  return `cast(json_merge_patch('{}', json_object(${members.join(', ')})) as varchar)`;
}

/** A few of a query's rows, each on an indented line of its own. Empty if it has none. */
export async function sampleRows(engine: Engine, query: string, columns: Columns): Promise<string> {
  const rows = await engine.rows<{ sample: string }>(
    `select ${rowAsJson(engine.dialect, columns)} as sample from (${query}) order by 1 limit ${SAMPLES}`,
  );
  return rows.map(({ sample }) => `\n  ${shorten(sample, 400)}`).join('');
}
