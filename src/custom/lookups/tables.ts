import type { LookupConfig } from '../../config/lookups.js';
import type { Columns } from '../../engine/engine.js';
import { UsageError } from '../../support/errors.js';
import type { Table } from '../../tables/table.js';
import { lacksColumn } from '../problems.js';

export const REPLY = { reply: 'string', batch_id: 'string', fetched_at: 'timestamp' } as const;
export const FAILURE = {
  http_status: 'long',
  error: 'string',
  attempts: 'long',
  batch_id: 'string',
  failed_at: 'timestamp',
} as const;

export interface LookupTables {
  source: Table;
  replies: Table;
  errors: Table;
}

export const errorsName = (name: string) => `${name}_errors`;

export function lookupTables(name: string, { key }: LookupConfig, source: Table): LookupTables {
  const problems = key.flatMap((column) => {
    const missing = lacksColumn(source, column);
    if (missing) return missing;
    const isTaken = Object.hasOwn({ ...REPLY, ...FAILURE }, column.toLowerCase()) || column.startsWith('__');
    return isTaken
      ? `a lookup has a column "${column}" of its own. Rename the key in a table that reads ${source.name}.`
      : [];
  });
  if (problems.length > 0) throw new UsageError(problems.join(' '));
  const keys: Columns = Object.fromEntries(key.map((column) => [column, source.columns[column] ?? 'string']));
  return {
    source,
    replies: {
      name,
      layer: 'gold',
      description: `One row for each key of ${source.name} that was looked up, with the reply.`,
      columns: { ...keys, ...REPLY },
      time: 'fetched_at',
    },
    errors: {
      name: errorsName(name),
      layer: 'gold',
      description: `One row for each key of ${source.name} whose lookup failed, until it succeeds.`,
      columns: { ...keys, ...FAILURE },
      time: 'failed_at',
      // 0 for a key that makes no valid URL, so file statistics show whether any key is worth a retry.
      indexed: ['attempts'],
    },
  };
}
