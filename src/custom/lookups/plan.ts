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
import type { Millis } from '../../support/time.js';
import type { LookupTables } from './tables.js';

/** Which part of the source may hold keys with no reply, worked out from the Delta logs alone. */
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
  pausedUntil: Millis;
}

const digest = (text: string) => createHash('sha256').update(text).digest('hex').slice(0, 16);

/** The `txn` of the errors table that holds the end of the last `Retry-After`. */
export const pauseId = ({ url }: LookupConfig) => `alertpipe.pausedUntil.${digest(url)}`;

/** The replies table's `txn` for the source version read. A new URL or errors table starts it from nothing. */
export function readId(plan: Pick<LookupPlan, 'source' | 'snapshot' | 'config'>, errors?: Snapshot): string {
  return `${progressId(plan.source, plan.snapshot)}.${digest(`${errors?.tableId} ${plan.config.url}`)}`;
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
  const fetched = await checkedSnapshot(lake, replies, replies);
  const failed = await checkedSnapshot(lake, errors, replies);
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

/** The table's snapshot. Fails if the lookup's key has changed, since a rebuild would discard the fetched replies. */
async function checkedSnapshot(lake: Lake, table: StoredTable, { name }: StoredTable): Promise<Snapshot | undefined> {
  const snapshot = await table.snapshot();
  const stored = snapshot?.fields.map(({ name, type }) => `${name} ${type}`).sort();
  const wanted = Object.entries(table.definition.columns).map(([name, type]) => `${name} ${type}`);
  if (!stored || stored.join() === wanted.sort().join()) return snapshot;
  throw new TableFailure(
    name,
    `${table.name} was stored with other columns (${stored.join(', ')}) than the key of lookups.${name} gives. ` +
      `Rename the lookup, or delete ${lake.storage.locate(name)} and its _errors to fetch everything again.`,
  );
}
