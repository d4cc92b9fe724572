import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import type { LookupConfig } from '../../config/lookups.js';
import type { Step, Workspace } from '../../lake/lake.js';
import { rowCount, type StoredTable } from '../../lake/stored-table.js';
import type { LookupSummary, TableSummary } from '../../lake/summary.js';
import { MINUTE } from '../../support/duration.js';
import { messageOf, UsageError } from '../../support/errors.js';
import { UrlTemplate } from '../../support/url-template.js';
import type { Table } from '../../tables/table.js';
import { fetchDue } from './fetch-due.js';
import { type LookupPlan, planLookup } from './plan.js';
import { RateLimiter } from './rate-limiter.js';
import { describeLookup, lookupProblem, NOTHING_DUE } from './summary.js';
import { type LookupTables, lookupTables } from './tables.js';

/** Runs follow each other closely when watching, so failed keys wait this long before they are retried. */
const COOLDOWN = MINUTE;

export class Lookup implements Step {
  readonly layer = 'gold';
  readonly sources: readonly string[];
  readonly tables: readonly Table[];
  private readonly definitions: LookupTables;
  private readonly template: UrlTemplate;
  private readonly limiter: RateLimiter;
  /** The last failed run's summary, which is reported until retries are allowed again. */
  private cooldown: { until: number; summary: LookupSummary } | undefined;

  constructor(
    readonly name: string,
    private readonly config: LookupConfig,
    source: Table,
  ) {
    const template = UrlTemplate.parse(config.url);
    if (typeof template === 'string') throw new UsageError(`lookups.${name}.url ${template}.`);
    this.template = template;
    this.definitions = lookupTables(name, config, source);
    this.sources = [source.name];
    this.tables = [this.definitions.replies, this.definitions.errors];
    this.limiter = new RateLimiter(config.rate);
  }

  async run(workspace: Workspace): Promise<Record<string, TableSummary>> {
    const began = performance.now();
    const { from, key, rate, concurrency, timeout, limit } = this.config;
    const parameters = { from, key, url: this.template.label, rate, concurrency, timeout, limit };
    try {
      const plan = await planLookup(workspace.lake, this.config, this.definitions);
      if (!plan) return {};
      const [before, failedBefore] = [await summaryOf(plan.replies), await summaryOf(plan.errors)];
      const lookup = await this.fetch(workspace, plan);
      const { fetched, failed, waiting } = lookup;
      const replies = { ...(await summaryOf(plan.replies)), rows_added: fetched };
      const errors = await summaryOf(plan.errors);
      if (workspace.run && (replies.version !== before.version || errors.version !== failedBefore.version)) {
        const rows_in = fetched + failed + waiting;
        const counts = { rows_in, rows_out: fetched, rows_removed: 0, rows_rejected: failed };
        const newest_event = workspace.run.tables.get(from)?.newest_event ?? null;
        workspace.run.hasChanges = true;
        workspace.run.note(this.name, { ...counts, table_version: replies.version, newest_event, parameters }, began);
      }
      workspace.lake.signal?.throwIfAborted();
      const cleared = failedBefore.rows + failed - errors.rows;
      return {
        [this.name]: { ...replies, lookup: workspace.isLive && this.cooldown ? this.cooldown.summary : lookup },
        [plan.errors.name]: { ...errors, rows_added: failed, rows_removed: cleared },
      };
    } catch (error) {
      const known = workspace.run?.tables.get(this.name) ?? { parameters };
      workspace.run?.note(this.name, { ...known, error: messageOf(error) }, began);
      throw error;
    }
  }

  private async fetch(workspace: Workspace, plan: LookupPlan): Promise<LookupSummary> {
    const { template, limiter } = this;
    if (!workspace.isLive || Date.now() >= (this.cooldown?.until ?? 0)) this.cooldown = undefined;
    const isRetry = !this.cooldown && (plan.hasFailures || plan.isFirst);
    if (this.cooldown?.summary.stopped || (plan.changed.length === 0 && !isRetry)) return NOTHING_DUE;
    limiter.pauseUntil(plan.pausedUntil);
    const summary = await withOwnEngine(workspace, this.name, (own) =>
      fetchDue(own, plan, { template, limiter, isRetry }),
    );

    const { reporter } = workspace.lake;
    const problem = lookupProblem(this.name, summary);
    if (summary.fetched + summary.failed + (workspace.isLive ? 0 : summary.waiting) > 0)
      reporter.note(describeLookup(this.name, summary));
    if (problem) {
      reporter.warn(problem);
      // New failures do not put off the retry of old ones.
      const until = (!summary.stopped && this.cooldown?.until) || Date.now() + COOLDOWN;
      this.cooldown = { until, summary: { ...summary, fetched: 0 } };
    }
    return summary;
  }
}

async function summaryOf(table: StoredTable): Promise<TableSummary> {
  const { files = [], version = null } = (await table.snapshot()) ?? {};
  return { rows: rowCount(files), rows_added: 0, rows_removed: 0, version };
}

/** A separate engine, since the run's own stops at an interruption and replies already received must be saved. */
async function withOwnEngine<T>(workspace: Workspace, name: string, work: (own: Workspace) => Promise<T>): Promise<T> {
  const folder = join(workspace.folder, `lookup-${name}`);
  await mkdir(folder, { recursive: true, mode: 0o700 });
  const { DuckDbEngine } = await import('../../engine/duckdb/engine.js');
  const engine = await DuckDbEngine.open(workspace.lake.config.engine, folder);
  try {
    return await work({ ...workspace, folder, engine: async () => engine });
  } finally {
    await engine.close();
  }
}
