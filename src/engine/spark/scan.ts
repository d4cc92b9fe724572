import { type DataFile, SPOOL_SEPARATOR, type SpoolFile } from '../engine.js';
import { sparkDialect as sql } from './dialect.js';
import { fileRelation, type Relation } from './plans.js';

export type Types = Readonly<Record<string, string | object>>;

// Spark knows Delta's names for types, and no built-in table has a nested one.
const typed = (value: string, [name, type]: [string, unknown]) => `cast(${value} as ${type}) as ${sql.name(name)}`;

export function schemaOf(columns: Types): string {
  return Object.entries(columns)
    .map(([name, type]) => `${sql.name(name)} ${type}`)
    .join(', ');
}

export function noRows(columns: Types): string {
  return `select ${Object.entries(columns).map((column) => typed('null', column))} where false`;
}

/** One for each partition, with its values from the log. A column that a file lacks is null. */
export function parquetRelations(files: readonly DataFile[], columns: Types, withFile: boolean): Relation[] {
  const partitions = new Map<string, { values: DataFile['partitionValues']; locations: string[] }>();
  for (const { location, partitionValues: values } of files) {
    const partition = partitions.get(JSON.stringify(values)) ?? { values, locations: [] };
    partition.locations.push(location);
    partitions.set(JSON.stringify(values), partition);
  }
  return [...partitions.values()].map(({ values, locations }) => {
    const inFiles = Object.fromEntries(Object.entries(columns).filter(([name]) => !(name in values)));
    const selected = Object.entries(columns).map(([name, type]) =>
      name in values ? typed(values[name] ? sql.text(values[name]) : 'null', [name, type]) : sql.name(name),
    );
    if (withFile) selected.push(`${locationAmong(locations)} as _file`);
    return fileRelation({ format: 'parquet', locations, schema: schemaOf(inFiles) }, selected);
  });
}

/** Spark gives a URI. A merge would keep a stale row whose file it did not recognise, so that is an error. */
function locationAmong(locations: readonly string[]): string {
  const path = "regexp_replace(url_decode(replace(_metadata.file_path, '+', '%2B')), '^file:/+', '/')";
  return `case when ${path} in (${locations.map(sql.text)}) then ${path} else raise_error('unknown file ' || ${path}) end`;
}

export function spoolRelation({ location, sources }: SpoolFile): Relation {
  const part = (number: number) => `split_part(value, ${sql.text(SPOOL_SEPARATOR)}, ${number})`;
  const source = `element_at(array(${sources.map(sql.text)}), coalesce(cast(nullif(${part(2)}, '') as int), 1))`;
  return fileRelation(
    { format: 'text', locations: [location] },
    sources.length === 1
      ? [`${sql.text(sources[0] ?? '')} as source`, 'value as line']
      : [`${source} as source`, `${part(1)} as line`],
  );
}
