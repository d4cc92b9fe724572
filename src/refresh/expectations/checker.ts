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
import { droppedRecords, quarantineRows, type Scope } from './quarantine.js';
import { rowAsJson, sampleRows } from './samples.js';

/** Checks rows against a table's expectations before they are stored. */
export class ExpectationChecker {
  readonly counts: ExpectationCount[];
  /** How many rows were dropped. One that broke several rules counts once. */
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
    await this.flagViolations(engine, query, 'ranges' in scope ? scope.ranges : undefined);
    const sums = rules.map((_, index) => `count(*) filter (__broke_${index}) as broke_${index}`);
    const drops = rules.flatMap(({ action, name }, index) =>
      action === 'drop' ? { name, flag: `__broke_${index}` } : [],
    );
    const isDropped = ['false', ...drops.map(({ flag }) => flag)].join(' or ');
    const [totals = {}] = await engine.rows<Record<string, number>>(
      `select count(*) as total, count(*) filter (${isDropped}) as dropped, ${sums} from checked where __is_checked`,
    );
    for (const [index, count] of this.counts.entries()) {
      const failed = totals[`broke_${index}`] ?? 0;
      count.failed += failed;
      count.passed += (totals.total ?? 0) - failed;
    }
    await this.stopIfFailed(engine);

    this.dropped += totals.dropped ?? 0;
    const time = this.timeOf(sql);
    const rows = drops.map(
      ({ name, flag }) =>
        `select ${sql.text(name)} as rule, ${time} as row_time, ${rowAsJson(sql, table.columns)} as row_json from checked where ${flag}`,
    );
    await quarantineRows(this.workspace, engine, table, totals.dropped ? rows.join(' union all ') : undefined, scope);
    return `select ${Object.keys(table.columns).map(sql.name)} from checked where not (${isDropped})`;
  }

  /** A query for the `_raw` and `_source_file` of what earlier batches dropped. */
  droppedBefore(engine: Engine, batch: number): Promise<string> {
    return droppedRecords(this.workspace, engine, this.table.name, batch);
  }

  /** Says what was found, once the rows are committed. */
  report(): void {
    for (const { name, action, passed, failed } of this.counts.filter((count) => count.failed > 0)) {
      const outcome = action === 'drop' ? 'dropped (see the table quarantine)' : 'kept';
      const share = `${grouped(failed)} of ${plural(passed + failed, 'row')}`;
      this.workspace.lake.reporter.warn(`${this.table.name}: ${share} broke "${name}": ${outcome}.`);
    }
  }

  /** Null for a row with no time that the lake could hold. */
  private timeOf(sql: Dialect): string {
    const time = this.table.time ? sql.name(this.table.time) : `cast(null as ${sql.type('timestamp')})`;
    return `(case when ${within(sql, time, [ALL_TIME])} then ${time} end)`;
  }

  /** Rows outside the ranges are computed but not stored, so they are not checked. Rows with no time always are. */
  private async flagViolations(engine: Engine, query: string, ranges: readonly Range[] | undefined): Promise<void> {
    const { name, columns } = this.table;
    const sql = engine.dialect;
    const typed = Object.entries(columns).map(
      ([column, type]) => `cast(${sql.name(column)} as ${sql.type(type)}) as ${sql.name(column)}`,
    );
    const isChecked = ranges ? `${within(sql, this.timeOf(sql), ranges)} is not false` : 'true';
    await engine.materialize(
      'unchecked',
      `select *, ${isChecked} as __is_checked from (select ${typed} from (${query}))`,
    );
    const flags = this.rules.map(
      ({ condition }, index) =>
        `case when __is_checked then (${condition}\n) is not true else false end as __broke_${index}`,
    );
    await engine
      .materialize('checked', `select *, ${flags} from unchecked as ${sql.name(name)}`)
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
      const samples = await sampleRows(engine, `select * from checked where __broke_${index}`, columns);
      const condition = this.workspace.lake.config.expectations[name]?.[index]?.condition.trim();
      messages.push(`${name}: ${plural(failed, 'row')} broke "${rule}" (${condition}). For example:${samples}`);
    }
    if (messages.length > 0) throw new TableFailure(name, messages.join('\n'), this.counts);
  }
}
