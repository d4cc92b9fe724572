import type { SqlFault } from '../engine/duckdb/faults.js';
import type { Engine } from '../engine/engine.js';
import { isObject, type JsonObject } from '../sources/values/json.js';

/** What a user's SELECT is made of, by the engine's own parser. */
export interface Outline {
  reads: { name: string; line: number }[];
  /** The construct that combines several rows into one, such as `GROUP BY`, if any. */
  combines?: string;
  hasJoin: boolean;
  faults: SqlFault[];
}

/** The table functions that only compute. Any other could read a file or run SQL from a string. */
const TABLE_FUNCTIONS = ['unnest', 'range', 'generate_series', 'json_each', 'json_tree'];
const ONE_SELECT = 'this must be one SELECT statement. A PIVOT needs its values listed with IN.';
const COMBINERS: Record<string, string> = {
  WINDOW: 'a window function',
  DISTINCT_MODIFIER: 'DISTINCT',
  LIMIT_MODIFIER: 'LIMIT',
  LIMIT_PERCENT_MODIFIER: 'LIMIT',
  PIVOT: 'PIVOT',
  FORCE_AGGREGATES: 'GROUP BY',
};

export async function outline(engine: Engine, text: string): Promise<Outline> {
  const [row] = await engine.rows<{ tree: string }>(
    `select json_serialize_sql(${engine.dialect.text(text)}, skip_empty := true, skip_null := true) as tree`,
  );
  const { error_type, error_message, position, statements } = JSON.parse(row?.tree ?? '{}');
  const found: Outline = { reads: [], hasJoin: false, faults: [] };
  if (error_type === 'parser') {
    const line = [...text].slice(0, Number(position ?? 0)).filter((character) => character === '\n').length + 1;
    return { ...found, faults: [{ line, message: `${error_message}.` }] };
  }
  if (statements?.length !== 1) return { ...found, faults: [{ line: 1, message: ONE_SELECT }] };

  const bytes = Buffer.from(text);
  const functions = new Set<string>();
  const lineOf = ({ query_location: at }: JsonObject) =>
    Number(at) < bytes.length ? bytes.toString('utf8', 0, Number(at)).split('\n').length : 1;

  function visit(node: unknown, local: readonly string[], star?: JsonObject): void {
    if (Array.isArray(node)) for (const item of node) visit(item, local, star);
    if (!isObject(node)) return;
    const fault = (message: string) => found.faults.push({ line: lineOf(star ?? node), message });
    const { cte_map: named, ...parts } = node;
    const known = node.type === 'RECURSIVE_CTE_NODE' ? [...local, String(node.cte_name).toLowerCase()] : [...local];
    for (const { key, value } of (isObject(named) ? (named.map ?? []) : []) as { key: string; value: unknown }[]) {
      visit(value, known);
      known.push(key.toLowerCase());
    }

    if (node.type === 'BASE_TABLE') {
      const name = [node.catalog_name, node.schema_name, node.table_name].filter(Boolean).join('.').toLowerCase();
      if (!known.includes(name)) found.reads.push({ name, line: lineOf(node) });
    } else if (node.type === 'TABLE_FUNCTION' && isObject(node.function)) {
      const name = String(node.function.function_name).toLowerCase();
      if (!TABLE_FUNCTIONS.includes(name))
        fault(`${name}() cannot be read from; ${TABLE_FUNCTIONS.join(', ')} can. Declare a file under "dimensions".`);
    } else if (node.type === 'SHOW_REF') fault(ONE_SELECT);
    else if (node.class === 'PARAMETER' && (star || !/^[A-Za-z]/.test(String(node.identifier))))
      fault(star ? 'a parameter cannot choose columns.' : 'a parameter needs a name, as in $workspace.');
    else if (node.class === 'FUNCTION') functions.add(String(node.function_name).toLowerCase());

    found.hasJoin ||= node.type === 'JOIN' || node.class === 'SUBQUERY';
    const isSetOperation =
      node.type === 'SET_OPERATION_NODE' && !(node.setop_all && /^UNION/.test(`${node.setop_type}`));
    if (node.group_expressions || isSetOperation) found.combines = isSetOperation ? `${node.setop_type}` : 'GROUP BY';
    for (const kind of [node.class, node.type, node.aggregate_handling]) found.combines ??= COMBINERS[String(kind)];
    for (const [key, part] of Object.entries(parts))
      visit(part, known, node.class === 'STAR' && key === 'expr' ? node : star);
  }
  visit(statements[0], []);

  if (!found.combines && functions.size > 0) {
    const [aggregate] = await engine.rows<{ name: string }>(`
      select function_name as name from duckdb_functions()
      where function_name in (${[...functions].map(engine.dialect.text).join(', ')})
        and (function_type = 'aggregate' or starts_with(function_name, 'json_group_'))`);
    found.combines = aggregate && `${aggregate.name.replace('_star', '')}()`;
  }
  return found;
}
