import { message } from './protobuf.js';

/* Spark Connect's relations and plans, by the field numbers of its relations.proto, commands.proto and base.proto. */

const OVERWRITE = 2;

export function pairs(values: Record<string, string>): Buffer[] {
  return Object.entries(values).map(([key, value]) => message({ 1: key, 2: value }));
}

export function sqlRelation(query: string): Buffer {
  return message({ 10: message({ 1: query }) });
}

export interface Source {
  format: 'parquet' | 'text' | 'json';
  locations: readonly string[];
  /** As DDL. Without it, Spark looks into the files. */
  schema?: string;
}

/** Paths are taken as they are: neither as patterns, nor as naming partitions. */
export function fileRelation({ format, locations, schema }: Source, selected: readonly string[] = ['*']): Buffer {
  const options = pairs({ recursiveFileLookup: 'true' });
  const paths = locations.map((location) => onDisk(location).replace(/[\\*?[\]{}]/g, '\\$&'));
  const source = message({ 1: format, 2: schema ?? [], 3: options, 4: paths });
  const expressions = selected.map((expression) => message({ 4: message({ 1: expression }) }));
  return message({ 3: message({ 1: message({ 2: message({ 2: source }) }), 3: expressions }) });
}

export function queryPlan(query: string): Buffer {
  return message({ 1: sqlRelation(query) });
}

/** Creates or replaces a temporary view. */
export function viewPlan(name: string, relation: Buffer): Buffer {
  return message({ 2: message({ 3: message({ 1: relation, 2: name, 4: 1 }) }) });
}

export function writePlan(query: string, folder: string, partitionBy: readonly string[] = []): Buffer {
  const write = message({ 1: sqlRelation(query), 2: 'parquet', 3: onDisk(folder), 5: OVERWRITE, 7: partitionBy });
  return message({ 2: message({ 2: write }) });
}

/** A bare path would be looked for in the cluster's default file system, which may be HDFS. */
function onDisk(location: string): string {
  return `file://${location}`;
}
