import type { AddFile, Snapshot } from '../delta/types.js';
import type { Range } from '../support/ranges.js';
import type { Derivation, Input } from '../tables/table.js';
import type { StoredTable } from './stored-table.js';
import type { ExpectationCount, TableSummary } from './summary.js';

/** Is told what a run does to each table, for the health tables. */
export interface RunObserver {
  readonly id: string;
  readonly tables: ReadonlyMap<string, TableWork>;
  /** Whether the run committed rows. A run that did not adds nothing to the health tables. */
  hasChanges: boolean;
  /** Runs `work`, and records its time, counts and failure. */
  refresh(plan: Refresh, work: () => Promise<TableSummary>): Promise<TableSummary>;
  /** Records work that has just ended. `began` is from `performance.now()`. */
  note(table: string, known: Partial<TableWork>, began?: number): void;
}

/** What a refresh reads and recomputes. */
export interface Refresh {
  table: Derivation;
  stored: StoredTable;
  base: Snapshot | undefined;
  inputs: PlannedInput[];
  /** The times to recompute. */
  ranges: Range[];
  /** The versions of the inputs, to be committed with the result. */
  progress: Record<string, number>;
}

export interface PlannedInput extends Input {
  name: string;
  stored: StoredTable;
  files: readonly AddFile[];
}

export interface Lateness {
  rows_late: number | null;
  rows_late_at_most: number | null;
  lateness_ms: number | null;
}

/** What one run did to one table. Null is "not known". */
export interface TableWork extends Lateness {
  table_name: string;
  table_version: number | null;
  finished_at: string;
  duration_ms: number | null;
  rows_in: number | null;
  rows_out: number | null;
  rows_removed: number | null;
  rows_rejected: number | null;
  newest_event: string | null;
  latency_ms: number | null;
  parameters: unknown;
  error: string | null;
  expectations: readonly ExpectationCount[];
}
