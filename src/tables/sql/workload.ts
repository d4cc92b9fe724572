import type { Dialect } from '../../engine/dialect.js';
import type { Columns, Engine } from '../../engine/engine.js';
import { oneLine } from './text.js';

/*
 * A workload is a cluster, a namespace and a name (`application_id`). Sources often leave the first two out. A missing
 * part is filled in if the namesakes that fit agree on it, and two rows are of one workload if they are then equal:
 *
 *   seen together                       resolved
 *   eu/shop/orders, -/shop/orders       both eu/shop/orders
 *   the same, and us/shop/orders        three workloads: -/shop/orders could be either
 */

/** Where a workload runs. Either may be null. */
export const LOCATION_COLUMNS = { cluster: 'string', namespace: 'string' } as const satisfies Columns;
export const WORKLOAD = 'application_id, cluster, namespace';

/** Whether any row names a cluster or a namespace. If none does, names alone tell workloads apart. */
export async function hasLocations(engine: Engine, relations: readonly string[]): Promise<boolean> {
  const located = relations.map(
    (name) => `select 1 as found from ${name} where coalesce(cluster, namespace) is not null`,
  );
  return (await engine.rows(`select * from (${located.join(' union all ')}) as located limit 1`)).length > 0;
}

/** A query for the rows of `seen` with `resolved_cluster` and `resolved_namespace`, judged among those that share `among`. */
export function resolvedWorkloads(seen: string, among: string): string {
  const namesakes = `partition by ${among}, application_id`;
  const resolved = (part: string, other: string) => {
    // A namesake fits if it has the same other part, or if either of the two lacks it.
    const ofThoseThatFit = (extreme: string, ofTwo: string) => `case
      when ${other} is null then ${extreme}(${part}) over (${namesakes})
      else ${ofTwo}(
        ${extreme}(${part}) over (${namesakes}, ${other}),
        ${extreme}(case when ${other} is null then ${part} end) over (${namesakes})
      )
    end`;
    const [first, last] = [ofThoseThatFit('min', 'least'), ofThoseThatFit('max', 'greatest')];
    return `coalesce(${part}, case when ${first} = ${last} then ${first} end) as resolved_${part}`;
  };
  return `select *, ${resolved('cluster', 'namespace')}, ${resolved('namespace', 'cluster')} from ${seen}`;
}

/** SQL for `shop/orders in eu-1`, on one line, with only the parts that are known. */
export function workloadText(sql: Dialect): string {
  return `concat(coalesce(${oneLine(sql, 'namespace')} || '/', ''), ${oneLine(sql, 'application_id')}, coalesce(' in ' || ${oneLine(sql, 'cluster')}, ''))`;
}

/** No name holds this control character, and it sorts before any that a name does. */
const SEPARATOR = '\x1f';

/** SQL for a workload as one text to join and group by, with any further parts. With no location, it is the name. */
export function workloadKey(
  sql: Dialect,
  [name, cluster, namespace, ...more]: readonly string[] = ['application_id', 'cluster', 'namespace'],
): string {
  const parts = [name, `coalesce(${cluster}, '')`, `coalesce(${namespace}, '')`, ...more];
  return `case when coalesce(${cluster}, ${namespace}) is null then ${name} else ${parts.join(` || ${sql.text(SEPARATOR)} || `)} end`;
}

/** SQL for the parts of such a key. */
export function keyParts(sql: Dialect, key: string) {
  const part = (number: number) => `split_part(${key}, ${sql.text(SEPARATOR)}, ${number})`;
  const optional = (number: number) => `nullif(${part(number)}, '')`;
  return { name: part(1), cluster: optional(2), namespace: optional(3), more: optional(4) };
}
