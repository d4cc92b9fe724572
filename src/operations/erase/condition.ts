import { outline } from '../../custom/syntax.js';
import { faultOf } from '../../engine/duckdb/faults.js';
import type { Engine } from '../../engine/engine.js';
import { isObject, type JsonObject } from '../../sources/values/json.js';
import { AlertpipeError, messageOf, UsageError } from '../../support/errors.js';
import { bronzeEvents } from '../../tables/bronze/bronze-events.js';

const EXAMPLE = `as in --where "application_id = 'acme'"`;
const TEXT_COLUMNS = ['_raw', 'message', 'labels'];
const NAME_COLUMNS = ['application_id', 'host_id', 'pod_id', 'node_id', 'environment'];
/** By the parser's names: `~~` is LIKE, and `~~*` ILIKE. */
const SEARCHES = ['~~', '~~*', 'like_escape', 'ilike_escape', 'contains', 'regexp_matches'];
/** Shorter text would be found by chance, in ids and numbers. */
const SHORTEST_TEXT = 4;

/** A condition on the rows of `bronze_events`, and what can be asked in its place where its columns are missing. */
export interface Condition {
  sql: string;
  columns: string[];
  /** For each text that alone makes an event match: SQL that looks for it in another value. */
  searches: ((value: string) => string)[];
  /** The services, hosts and environments all of whose events match. */
  names: { column: string; name: string }[];
}

/** Refuses all but one boolean expression over the columns of one event. */
export async function parseCondition(engine: Engine, where: string): Promise<Condition> {
  if (where.trim() === '') throw refusal(`it is empty. Say which events to erase, ${EXAMPLE}.`);
  // It must parse both alone and in brackets, so it can neither close the bracket nor carry a clause.
  const sql = `(${where}\n)`;
  const select = `select ${sql} from ${bronzeEvents.name}`;
  const alone = await outline(engine, `select ${where}`);
  const { faults, reads, combines, hasJoin } = await outline(engine, select);
  if (hasJoin || reads.length > 1 || combines)
    throw refusal('it sees one event at a time, and cannot read a table or a file. List the values with IN (…).');
  const [fault] = [...alone.faults, ...faults];
  if (fault) {
    const cause = fault.message.includes('SELECT') ? '' : `${fault.message} `;
    throw refusal(`${cause}It must be one SQL condition on the columns of ${bronzeEvents.name}, ${EXAMPLE}.`);
  }

  const [row] = await engine.rows<{ tree: string }>(
    `select json_serialize_sql(${engine.dialect.text(select)}) as tree`,
  );
  const [root] = JSON.parse(row?.tree ?? '').statements[0].node.select_list;
  const nodes = descendants(root);
  if (nodes.some((node) => node.class === 'STAR' || node.class === 'PARAMETER'))
    throw refusal('it must name its columns and spell out its values.');
  await assertRepeatable(engine, nodes);
  const empty = `select ${sql} from (${engine.scan([], bronzeEvents.columns)}) as ${bronzeEvents.name}`;
  const [type] = await blamingCondition(engine.rows<{ column_type: string }>(`describe ${empty}`));
  if (type?.column_type !== 'BOOLEAN')
    throw refusal(`it must be true or false, not ${type?.column_type}. Compare it with something, ${EXAMPLE}.`);

  const terms = alternatives(root);
  return {
    sql,
    columns: [...new Set(nodes.flatMap((node) => columnOf(node) ?? []))],
    searches: terms.flatMap((term) => searchOf(engine, term) ?? []),
    names: terms.flatMap(namesOf),
  };
}

/** Reports what the engine finds wrong with the condition, or with its use on some row, as the user's to correct. */
export function blamingCondition<T>(work: Promise<T>): Promise<T> {
  return work.catch((error: unknown) => {
    if (error instanceof AlertpipeError || !/^[\w ]+ Error: /.test(messageOf(error))) throw error;
    throw refusal(faultOf(messageOf(error)).message);
  });
}

function refusal(cause: string): UsageError {
  return new UsageError(`--where: ${cause} Nothing was erased.`);
}

/** It is evaluated more than once, and must pick the same events each time. */
async function assertRepeatable(engine: Engine, nodes: readonly JsonObject[]): Promise<void> {
  const called = nodes.map((node) => String(node.function_name ?? columnOf(node)).toLowerCase());
  const [unstable] = await engine.rows<{ name: string }>(`
    select function_name as name from duckdb_functions()
    where stability <> 'CONSISTENT' and function_name in (${called.map(engine.dialect.text).join(', ')})`);
  const name = unstable?.name ?? called.find((each) => /^(current_|localtime)/.test(each));
  if (name) throw refusal(`${name} may give another result each time. Write the value itself.`);
}

function descendants(node: unknown): JsonObject[] {
  if (Array.isArray(node)) return node.flatMap(descendants);
  return isObject(node) ? [node, ...Object.values(node).flatMap(descendants)] : [];
}

/** The parts that OR joins, each of which is enough for a match. */
function alternatives(node: JsonObject): JsonObject[] {
  return node.type === 'CONJUNCTION_OR' ? operands(node).flatMap(alternatives) : [node];
}

function operands(node: JsonObject): JsonObject[] {
  return (node.children ?? [node.left, node.right].filter(Boolean)) as JsonObject[];
}

function columnOf(node: JsonObject | undefined): string | undefined {
  return Array.isArray(node?.column_names) ? String(node.column_names.at(-1)).toLowerCase() : undefined;
}

function textOf(node: JsonObject): string[] {
  const value = node.class === 'CONSTANT' && isObject(node.value) && node.value.value;
  return typeof value === 'string' ? [value] : [];
}

function searchOf({ dialect }: Engine, term: JsonObject): Condition['searches'][number] | undefined {
  const [subject, ...rest] = operands(term);
  const name = term.type === 'COMPARE_EQUAL' ? 'contains' : String(term.function_name);
  const fold = ['lower', 'upper'].find((each) => each === subject?.function_name);
  const column = columnOf(subject && fold ? operands(subject)[0] : subject);
  const texts = rest.flatMap(textOf);
  if (!SEARCHES.includes(name) || !TEXT_COLUMNS.includes(column ?? '') || texts.length < rest.length) return undefined;
  if ((texts[0] ?? '').replaceAll('%', '').length < SHORTEST_TEXT) return undefined;
  return (value) => `${dialect.name(name)}(${fold ?? ''}(${value}), ${texts.map(dialect.text).join(', ')})`;
}

function namesOf(term: JsonObject): Condition['names'] {
  const [subject, ...values] = operands(term);
  const column = columnOf(subject) ?? '';
  const isListed = ['COMPARE_EQUAL', 'COMPARE_IN'].includes(String(term.type)) && NAME_COLUMNS.includes(column);
  return isListed ? values.flatMap(textOf).map((name) => ({ column, name })) : [];
}
