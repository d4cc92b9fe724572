import type { Expectation } from '../../config/custom.js';
import type { Dialect } from '../../engine/dialect.js';
import { faultOf } from '../../engine/duckdb/faults.js';
import type { Engine } from '../../engine/engine.js';
import { within } from '../../engine/sql.js';
import { TableFailure } from '../../lake/failure.js';
import type { Workspace } from '../../lake/lake.js';
import type { ExpectationCount } from '../../lake/summary.js';
import { AlertpipeError, messageOf } from '../../support/errors.js';
import { ALL_TIME, type Range } from '../../support/ranges.js';
import { grouped, plural } from '../../support/text.js';
import type { Table } from '../../tables/table.js';
import { droppedRecords, type Scope, setAside } from './quarantine.js';
import { rowAsJson, sampleRows } from './samples.js';

/** Holds the rows on their way into a table against its expectations. */
export class ExpectationChecker {
  readonly counts: ExpectationCount[];
  /** Rows, however many rules each broke. */
  dropped = 0;

  constructor(
    private readonly workspace: Workspace,
    readonly table: Table,
    private readonly rules: readonly Expectation[],
  ) {
    this.counts = rules.map(({ name, action }) => ({ name, action, passed: 0, failed: 0 }));
  }

  /** A query for the rows that may be stored. Those that are dropped replace what the quarantine holds for `scope`. */
  async apply(engine: Engine, query: string, scope: Scope): Promise<string> {
    const { table, rules } = this;
    const sql = engine.dialect;
    await this.judge(engine, query, 'ranges' in scope ? scope.ranges : undefined);
    const sums = rules.map((_, index) => `count(*) filter (__broke_${index}) as broke_${index}`);
    const drops = rules.flatMap(({ action, name }, index) =>
      action === 'drop' ? { name, flag: `__broke_${index}` } : [],
    );
    const isDropped = ['false', ...drops.map(({ flag }) => flag)].join(' or ');
    const [totals = {}] = await engine.rows<Record<string, number>>(
      `select count(*) as judged, count(*) filter (${isDropped}) as dropped, ${sums} from screened where __is_judged`,
    );
    for (const [index, count] of this.counts.entries()) {
      const failed = totals[`broke_${index}`] ?? 0;
      count.failed += failed;
      count.passed += (totals.judged ?? 0) - failed;
    }
    await this.stopIfFailed(engine);

    this.dropped += totals.dropped ?? 0;
    const time = this.timeOf(sql);
    const rows = drops.map(
      ({ name, flag }) =>
        `select ${sql.text(name)} as rule, ${time} as row_time, ${rowAsJson(sql, table.columns)} as row_json from screened where ${flag}`,
    );
    await setAside(this.workspace, engine, table, totals.dropped ? rows.join(' union all ') : undefined, scope);
    return `select ${Object.keys(table.columns).map(sql.name)} from screened where not (${isDropped})`;
  }

  /** A query for the `_raw` and `_source_file` of what earlier batches dropped. */
  droppedBefore(engine: Engine, batch: number): Promise<string> {
    return droppedRecords(this.workspace, engine, this.table.name, batch);
  }

  /** Says what was found, once the rows are committed. */
  report(): void {
    for (const { name, action, passed, failed } of this.counts.filter((count) => count.failed > 0)) {
      const fate = action === 'drop' ? 'dropped (see the table quarantine)' : 'kept';
      const share = `${grouped(failed)} of ${plural(passed + failed, 'row')}`;
      this.workspace.lake.reporter.warn(`${this.table.name}: ${share} broke "${name}": ${fate}.`);
    }
  }

  /** Null for a row with no time that the lake could hold. */
  private timeOf(sql: Dialect): string {
    const time = this.table.time ? sql.name(this.table.time) : `cast(null as ${sql.type('timestamp')})`;
    return `(case when ${within(sql, time, [ALL_TIME])} then ${time} end)`;
  }

  /** Rows outside the ranges are only the margin of the computation. One with no time lies in all of them. */
  private async judge(engine: Engine, query: string, ranges: readonly Range[] | undefined): Promise<void> {
    const { name, columns } = this.table;
    const sql = engine.dialect;
    const typed = Object.entries(columns).map(
      ([column, type]) => `cast(${sql.name(column)} as ${sql.type(type)}) as ${sql.name(column)}`,
    );
    const isJudged = ranges ? `${within(sql, this.timeOf(sql), ranges)} is not false` : 'true';
    await engine.materialize(
      'unscreened',
      `select *, ${isJudged} as __is_judged from (select ${typed} from (${query}))`,
    );
    const flags = this.rules.map(
      ({ condition }, index) =>
        `case when __is_judged then (${condition}\n) is not true else false end as __broke_${index}`,
    );
    await engine
      .materialize('screened', `select *, ${flags} from unscreened as ${sql.name(name)}`)
      .catch((error: unknown) => {
        if (error instanceof AlertpipeError) throw error;
        const { message } = faultOf(messageOf(error));
        throw new TableFailure(
          name,
          `An expectation of ${name} could not be checked: ${message} Use try_cast or try().`,
        );
      });
  }

  private async stopIfFailed(engine: Engine): Promise<void> {
    const { name, columns } = this.table;
    const messages: string[] = [];
    for (const [index, { action, failed, name: rule }] of this.counts.entries()) {
      if (action !== 'fail' || failed === 0) continue;
      const samples = await sampleRows(engine, `select * from screened where __broke_${index}`, columns);
      const condition = this.workspace.lake.config.expectations[name]?.[index]?.condition.trim();
      messages.push(`${name}: ${plural(failed, 'row')} broke "${rule}" (${condition}). For example:${samples}`);
    }
    if (messages.length > 0) throw new TableFailure(name, messages.join('\n'), this.counts);
  }
}
