import { randomUUID } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { AlertpipeError } from '../support/errors.js';
import type { Metadata } from './actions.js';
import type { TableState } from './state.js';
import type { Change, Field } from './types.js';

export function cannotCommit(table: string, problem: string): AlertpipeError {
  return new AlertpipeError(`Cannot write to the Delta table ${table}: ${problem}.`);
}

/** The table's columns after `change`. */
export function fieldsAfter(
  table: string,
  state: TableState | undefined,
  { schema, replacesSchema }: Change,
): readonly Field[] {
  const existing = replacesSchema ? [] : (state?.snapshot.fields ?? []);
  const fields = [...existing];
  for (const field of schema?.fields ?? []) {
    const sameName = fields.find(({ name }) => name.toLowerCase() === field.name.toLowerCase());
    // Rows that are already stored have no value for a new column.
    if (!sameName) fields.push(state ? { ...field, nullable: true } : field);
    else if (sameName.name !== field.name || !existing.includes(sameName)) {
      throw cannotCommit(table, `the columns "${sameName.name}" and "${field.name}" have one name. Rename one of them`);
    } else if (!isDeepStrictEqual(sameName.type, field.type)) {
      const types = `${JSON.stringify(sameName.type)}, not ${JSON.stringify(field.type)}`;
      throw cannotCommit(table, `its column "${field.name}" has the type ${types}. Move the table away to rebuild it`);
    }
  }
  return fields;
}

export function firstMetadata(table: string, { schema, properties }: Change, fields: readonly Field[]): Metadata {
  if (!schema) throw cannotCommit(table, 'it does not exist, and the change has no schema');
  const unknown = schema.partitionColumns.find((column) => !fields.some(({ name }) => name === column));
  if (unknown !== undefined) throw cannotCommit(table, `the partition column "${unknown}" is not in the schema`);
  return {
    id: randomUUID(),
    description: schema.description,
    format: { provider: 'parquet', options: {} },
    schemaString: schemaString(fields),
    partitionColumns: schema.partitionColumns,
    configuration: { ...properties },
    createdTime: Date.now(),
  };
}

/** Undefined if nothing changes. A metaData action replaces the previous one entirely, so other fields are copied. */
export function changedMetadata(
  table: string,
  { metadata, snapshot }: TableState,
  { schema, properties }: Change,
  fields: readonly Field[],
): Metadata | undefined {
  if (schema && !isDeepStrictEqual([...schema.partitionColumns], [...snapshot.partitionColumns])) {
    const layouts = `(${snapshot.partitionColumns.join(', ')}), not (${schema.partitionColumns.join(', ')})`;
    throw cannotCommit(table, `it is partitioned by ${layouts}. Move the table away to rebuild it`);
  }
  const configuration = { ...snapshot.properties, ...properties };
  if (isDeepStrictEqual(fields, snapshot.fields) && isDeepStrictEqual(configuration, snapshot.properties))
    return undefined;
  return { ...metadata, schemaString: schemaString(fields), configuration };
}

function schemaString(fields: readonly Field[]): string {
  const plain = fields.map(({ name, type, nullable, metadata }) => ({ name, type, nullable, metadata }));
  return JSON.stringify({ type: 'struct', fields: plain });
}
