import type { ContextJoin } from '../config/custom.js';
import { duckdbDialect as sql } from '../engine/duckdb/dialect.js';
import { rowAsJson } from '../refresh/expectations/samples.js';
import { goldIncidents } from '../tables/incidents/gold-incidents.js';
import { oneLine } from '../tables/sql/text.js';
import type { DerivedTable, Table } from '../tables/table.js';
import { lacksColumn, type Problems } from './problems.js';

export interface Joined extends ContextJoin {
  source: Table;
  /** Its place in the config's list. */
  index: number;
}

const LABEL = 'labels.';

/** What a join shows. `reply.owner` is a field of the JSON in the column `reply`, and is shown as `owner`. */
function shownBy({ source, on, columns }: Joined) {
  const all = Object.keys(source.columns).filter((name) => !Object.hasOwn(on, name) && !name.startsWith('_'));
  return (columns ?? all).map((entry) => {
    const [column = '', ...path] = entry.split('.');
    const pointer = sql.text(path.map((part) => `/${part.replaceAll('~', '~0').replaceAll('/', '~1')}`).join(''));
    const value = path.length > 0 ? `try(json_extract_string(${sql.name(column)}, ${pointer}))` : sql.name(column);
    const type = (path.length === 0 && source.columns[column]) || 'string';
    return { column, name: path.at(-1) ?? column, value, type };
  });
}

export function checkContext(joins: readonly Joined[], problems: Problems): void {
  const names = new Set<string>();
  for (const join of joins) {
    const report = (key: string, message?: string) => problems.add(['context', `${join.index}`, key], message);
    for (const [own, incidents] of Object.entries(join.on)) {
      report('on', lacksColumn(join.source, own));
      if (!incidents.startsWith(LABEL)) report('on', lacksColumn(goldIncidents, incidents));
    }
    if (shownBy(join).length === 0) report('table', `${join.table} has no other column to show.`);
    for (const { column, name } of shownBy(join)) {
      report('columns', lacksColumn(join.source, column));
      if (names.has(name.toLowerCase()))
        report('columns', `the context has "${name}" twice. List the "columns" to show.`);
      names.add(name.toLowerCase());
    }
  }
}

/** `gold_incidents`, with the columns of these tables in `context` and in a last section of its text. */
export function withContext(joins: readonly Joined[]): DerivedTable {
  const shown = joins.flatMap(shownBy);
  const lines = shown.map(({ name, type }) => {
    const text = type === 'timestamp' ? sql.timeToSecond(sql.name(name)) : `cast(${sql.name(name)} as varchar)`;
    return `${sql.text(`  - ${name}: `)} || ${oneLine(sql, text, 300)}`;
  });
  const section = `${sql.text('\n\nContext:\n')} || nullif(concat_ws(${sql.text('\n')}, ${lines.join(', ')}), '')`;
  const json = rowAsJson(sql, Object.fromEntries(shown.map(({ name, type }) => [name, type])));
  const values = joins.flatMap((join) => shownBy(join).map(({ name }) => `join_${join.index}.${sql.name(name)}`));
  return {
    ...goldIncidents,
    settings: (config) => ({ ...goldIncidents.settings(config), context: config.context }),
    inputs: (config) => ({
      ...goldIncidents.inputs(config),
      ...Object.fromEntries(joins.map(({ source, index }) => [`context_${index}`, { table: source, whole: true }])),
    }),
    async build(context) {
      await context.engine.materialize('plain_incidents', await goldIncidents.build(context));
      return `
        with found as (
          select plain.incident_id as __incident, ${values.join(', ')}
          from plain_incidents as plain ${joins.map(joinClause).join(' ')}
        ),
        formatted as (select __incident, nullif(${json}, '{}') as __json, ${section} as __section from found)
        select * replace (__json as context, concat(incident_context_text, __section) as incident_context_text)
        from plain_incidents join formatted on incident_id = __incident`;
    },
  };
}

/** Keys are compared as text. Of several rows with one key, the latest counts, and then the first in order. */
function joinClause(join: Joined): string {
  const { source, index, on } = join;
  const asText = (value: string) => `cast(${value} as varchar)`;
  const keys = Object.keys(on).map((name, at) => `${asText(sql.name(name))} as __key_${at}`);
  const matches = Object.values(on).map((name, at) => {
    const value = name.startsWith(LABEL)
      ? sql.jsonField('plain.labels', name.slice(LABEL.length))
      : `plain.${sql.name(name)}`;
    return `join_${index}.__key_${at} = ${asText(value)}`;
  });
  const order = [...(source.time ? [`${sql.name(source.time)} desc`] : []), ...shownBy(join).map(({ value }) => value)];
  const shown = shownBy(join).map(({ value, name }) => `${value} as ${sql.name(name)}`);
  return `left join (
    select ${[...keys, ...shown].join(', ')}
    from context_${index}
    qualify row_number() over (partition by ${Object.keys(on).map(sql.name).join(', ')} order by ${order.join(', ')}) = 1
  ) as join_${index} on ${matches.join(' and ')}`;
}
