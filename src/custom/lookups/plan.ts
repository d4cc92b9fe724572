import { createHash } from 'node:crypto';
import type { LookupConfig } from '../../config/lookups.js';
import { statsOf } from '../../delta/files.js';
import type { Snapshot } from '../../delta/types.js';
import { RANGES_PER_QUERY } from '../../engine/sql.js';
import { changedBy, progressId } from '../../lake/changes.js';
import { TableFailure } from '../../lake/failure.js';
import type { Lake } from '../../lake/lake.js';
import type { StoredTable } from '../../lake/stored-table.js';
import { coarsen, type Range } from '../../support/ranges.js';
import type { LookupTables } from './tables.js';

/** Where keys with no reply may be, by the Delta logs alone. */
export interface LookupPlan {
  config: LookupConfig;
  source: StoredTable;
  replies: StoredTable;
  errors: StoredTable;
  /** The source at the version that is read. */
  snapshot: Snapshot;
  /** The source's times that changed since every key had been tried. */
  changed: Range[];
  /** The source was never read to its end with this URL. */
  isFirst: boolean;
  hasFailures: boolean;
  pausedUntil: number;
}

const digest = (text: string) => createHash('sha256').update(text).digest('hex').slice(0, 16);

/** The `txn` of the errors table that holds the end of the last `Retry-After`. */
export const pauseId = ({ url }: LookupConfig) => `alertpipe.pausedUntil.${digest(url)}`;

/** The `txn` of the replies that says how far the source was read. The failures up to there are in that errors table. */
export function readId(
  { source, snapshot, config }: Pick<LookupPlan, 'source' | 'snapshot' | 'config'>,
  errors?: Snapshot,
) {
  return `${progressId(source, snapshot)}.${digest(`${errors?.tableId} ${config.url}`)}`;
}

/** Undefined while there is no source. */
export async function planLookup(
  lake: Lake,
  config: LookupConfig,
  tables: LookupTables,
): Promise<LookupPlan | undefined> {
  const [source, replies, errors] = [lake.table(tables.source), lake.table(tables.replies), lake.table(tables.errors)];
  const snapshot = await source.snapshot();
  if (!snapshot) return undefined;
  const [fetched, failed] = [await sameKey(lake, replies, replies), await sameKey(lake, errors, replies)];
  const read = fetched?.transactions.get(readId({ source, snapshot, config }, failed));
  const canFollow = read !== undefined && read <= snapshot.version;
  const commits = canFollow ? await source.delta.commitsSince(read, snapshot.version) : undefined;
  return {
    config,
    source,
    replies,
    errors,
    snapshot,
    changed: coarsen(changedBy(commits, source), RANGES_PER_QUERY),
    isFirst: read === undefined,
    hasFailures: (failed?.files ?? []).some((file) => statsOf(file)?.maxValues?.attempts !== 0),
    pausedUntil: failed?.transactions.get(pauseId(config)) ?? 0,
  };
}

/** Replies cost requests, so they are never thrown away unasked. */
async function sameKey(lake: Lake, table: StoredTable, { name }: StoredTable): Promise<Snapshot | undefined> {
  const snapshot = await table.snapshot();
  const spell = (columns: [string, unknown][]) =>
    columns
      .map((column) => column.join(' '))
      .sort()
      .join(', ');
  const stored = snapshot && spell(snapshot.fields.map((field) => [field.name, field.type]));
  if (!stored || stored === spell(Object.entries(table.definition.columns))) return snapshot;
  throw new TableFailure(
    name,
    `${table.name} was stored with other columns (${stored}) than the key of lookups.${name} gives. ` +
      `Rename the lookup, or delete ${lake.storage.locate(name)} and its _errors to fetch everything again.`,
  );
}
