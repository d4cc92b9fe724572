import type { Dialect } from '../../engine/dialect.js';
import type { Workspace } from '../../lake/lake.js';
import { rowsOf } from '../../pipeline/erase/rows.js';
import { bronzeEvents } from '../../tables/bronze/bronze-events.js';
import { bronzeRejects } from '../../tables/bronze/bronze-rejects.js';
import { quarantine } from '../../tables/bronze/quarantine.js';
import type { Table } from '../../tables/table.js';
import { blamingCondition, type Condition } from './condition.js';

/** A condition that holds where one of the values holds a text that the user's condition looks for. */
export function holdsText({ searches }: Condition, values: readonly string[]): string {
  return `(${['false', ...searches.flatMap((search) => values.map(search))].join(' or ')})`;
}

export function textColumns(sql: Dialect, { columns }: Table): string[] {
  return Object.keys(columns)
    .filter((name) => columns[name] === 'string')
    .map(sql.name);
}

/** A reject has no fields, so only a condition on its text, file or time of reading can be asked of it. */
export function appliesToRejects({ columns }: Condition): boolean {
  return columns.every((name) => Object.hasOwn(bronzeRejects.columns, name));
}

export function rejectsCondition(condition: Condition): string {
  return `${appliesToRejects(condition) ? condition.sql : 'false'} or ${holdsText(condition, ['_raw', 'reason'])}`;
}

/**
 * Makes `matches`: a row for each event, reject and quarantined record that is to be erased. `row_json` is set for
 * the last, and `timestamp` null for a reject.
 */
export async function findMatches(workspace: Workspace, condition: Condition): Promise<void> {
  const engine = await workspace.engine();
  const sql = engine.dialect;
  const dropped = await rowsOf(workspace, quarantine);
  const unpacked = ({ name, columns }: Table) => {
    const values = Object.entries(columns).map(
      ([column, type]) => `try_cast(${sql.jsonField('row_json', column)} as ${sql.type(type)}) as ${sql.name(column)}`,
    );
    return `select ${values}, row_json from (select distinct row_json from (${dropped}) where table_name = '${name}')`;
  };
  const matching = async (table: Table, columns: string, test: string) => `
    select '${table.name}' as table_name, row_json, _raw, _source_file, ${columns}
    from (select *, null as row_json from (${await rowsOf(workspace, table)}) union all ${unpacked(table)}) as ${bronzeEvents.name}
    where ${test}`;
  const events = await matching(
    bronzeEvents,
    '"timestamp", event_type, application_id, host_id, pod_id, node_id',
    condition.sql,
  );
  const rejects = await matching(bronzeRejects, 'line', rejectsCondition(condition));
  await blamingCondition(engine.materialize('matches', `${events} union all by name ${rejects}`));
}
