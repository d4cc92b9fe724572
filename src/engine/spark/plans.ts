/* Builders for the `Relation` and `Plan` messages of protocol.ts. */

export type Relation = { sql: object } | { read: object } | { project: object };
export type Plan = { root: Relation } | { command: object };

interface Source {
  format: 'parquet' | 'text' | 'json';
  locations: readonly string[];
  /** As DDL. Without it, Spark infers the schema from the files. */
  schema?: string;
}

/** A path without a scheme would be looked up in the cluster's default file system, which may be HDFS. */
const fileUri = (location: string) => `file://${location}`;

export const sqlRelation = (query: string): Relation => ({ sql: { query } });

/** Reads exactly these paths: globs are escaped, and `name=value` folders are not taken for partitions. */
export function fileRelation({ format, locations, schema }: Source, selected: readonly string[] = ['*']): Relation {
  const paths = locations.map((location) => fileUri(location).replace(/[\\*?[\]{}]/g, '\\$&'));
  const dataSource = { format, schema, options: { recursiveFileLookup: 'true' }, paths };
  const expressions = selected.map((expression) => ({ expressionString: { expression } }));
  return { project: { input: { read: { dataSource } }, expressions } };
}

/** Creates or replaces a temporary view. */
export function viewPlan(name: string, input: Relation): Plan {
  return { command: { createDataframeView: { input, name, replace: true } } };
}

export function writePlan(query: string, folder: string, partitioningColumns: readonly string[] = []): Plan {
  const output = { source: 'parquet', path: fileUri(folder), mode: 'SAVE_MODE_OVERWRITE', partitioningColumns };
  return { command: { writeOperation: { input: sqlRelation(query), ...output } } };
}
