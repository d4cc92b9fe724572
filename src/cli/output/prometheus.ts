import type { LakeStatus } from '../../index.js';
import { COUNTED_ROWS, RUN_STATUSES } from '../../pipeline/health/health-file.js';

type Labels = Record<string, string>;
type Sample = [labels: Labels, value: number | null];

const ROWS_HELP: Record<(typeof COUNTED_ROWS)[number], string> = {
  rows_in: 'New rows in the inputs of the table.',
  rows_out: 'Rows written to the table.',
  rows_rejected: 'Rows rejected, dropped by an expectation or not fetched.',
  rows_late: 'Rows known to have come late.',
};

const epoch = (time: string | null) => (time === null ? null : Date.parse(time) / 1000);
const seconds = (milliseconds: number | null) => (milliseconds === null ? null : milliseconds / 1000);

/** The text exposition format, without sample times, which the textfile collector refuses. */
export function toPrometheus({ lake, tables, waiting, health, heartbeats }: LakeStatus): string {
  const lines: string[] = [];
  /** Adds a metric family: a counter if its name ends in `_total`, and otherwise a gauge. */
  const family = (name: string, help: string, samples: Sample[]) => {
    const known = samples.filter(([, value]) => Number.isFinite(value));
    if (known.length === 0) return;
    lines.push(
      `# HELP alertpipe_${name} ${help}`,
      `# TYPE alertpipe_${name} ${name.endsWith('_total') ? 'counter' : 'gauge'}`,
      ...known.map(([labels, value]) => `alertpipe_${name}{${formatLabels({ lake, ...labels })}} ${value}`),
    );
  };
  const familiesOf =
    <T>(items: readonly T[], labels: (item: T) => Labels) =>
    (name: string, help: string, value: (item: T) => number | null) =>
      family(
        name,
        help,
        items.map((item) => [labels(item), value(item)]),
      );

  const byStage = familiesOf(health.stages, ({ stage }) => ({ stage }));
  byStage('last_run_timestamp_seconds', 'When the last run with this stage ended.', (run) => epoch(run.finished_at));
  byStage('last_run_success', 'Whether that run was done in full.', (run) => Number(run.status === 'done'));
  byStage('last_run_duration_seconds', 'How long that run took, in all its stages.', (run) => seconds(run.duration_ms));
  byStage(
    'last_success_timestamp_seconds',
    'When one was last done in full, or 0.',
    (run) => epoch(run.last_success_at) ?? 0,
  );
  family(
    'runs_total',
    'Runs with this stage, by how they ended.',
    health.stages.flatMap(({ stage, runs }) => RUN_STATUSES.map((status): Sample => [{ stage, status }, runs[status]])),
  );

  const byTable = familiesOf(
    tables.filter(({ version }) => version !== null),
    ({ name }) => ({ table: name }),
  );
  byTable('table_rows', 'Rows in the table.', ({ rows }) => rows);
  byTable('table_files', 'Data files in the table.', ({ files }) => files);
  byTable('table_size_bytes', 'The size of those files.', ({ bytes }) => bytes);
  byTable('table_version', 'The Delta version of the table.', ({ version }) => version);
  byTable('table_newest_row_timestamp_seconds', 'The time of its newest row.', ({ to }) => epoch(to));

  const byWork = familiesOf(health.tables, ({ table_name }) => ({ table: table_name }));
  for (const name of COUNTED_ROWS) byWork(`${name}_total`, ROWS_HELP[name], ({ totals }) => totals[name]);
  byWork('table_update_timestamp_seconds', 'When a run last worked on the table.', (work) => epoch(work.finished_at));
  byWork('table_update_success', 'Whether that work ended well.', (work) => Number(work.error === null));
  byWork('table_update_duration_seconds', 'How long that work took.', (work) => seconds(work.duration_ms));
  byWork('table_latency_seconds', 'From the newest event in that work to its commit.', (work) =>
    seconds(work.latency_ms),
  );

  const byRule = familiesOf(
    health.tables.flatMap(({ table_name, expectations }) => expectations.map((rule) => ({ table_name, ...rule }))),
    ({ table_name, name, action }) => ({ table: table_name, expectation: name, action }),
  );
  byRule('expectation_passed_total', 'Checks of a row that passed.', (rule) => rule.total_passed);
  byRule('expectation_failed_total', 'Checks of a row that failed.', (rule) => rule.total_failed);
  byRule('expectation_last_failed_rows', 'Rows that failed when it was last checked.', (rule) => rule.failed);

  // Prometheus gives its own series a `cluster` and an `environment`, and would rename these.
  const byHeartbeat = familiesOf(heartbeats, ({ name, cluster, environment }) => ({
    heartbeat: name,
    ...(cluster !== null && { source_cluster: cluster }),
    ...(environment !== null && { source_environment: environment }),
  }));
  byHeartbeat('heartbeat_last_heard_timestamp_seconds', 'When the heartbeat last fired.', (heartbeat) =>
    epoch(heartbeat.last_heard),
  );

  family('waiting_files', 'New or changed files in the landing folder.', [[{}, waiting.files]]);
  family('waiting_tables', 'Tables that are behind their inputs or settings.', [[{}, waiting.tables.length]]);
  family('failed_analyses', 'Incidents whose analysis is to be tried again.', [[{}, waiting.failed_analyses]]);
  family('unsent_notifications', 'Notifications that are yet to be posted.', [[{}, waiting.notifications]]);
  return `${lines.join('\n')}\n`;
}

function formatLabels(labels: Labels): string {
  const quote = (value: string) => `"${value.replace(/[\\"]/g, '\\$&').replaceAll('\n', '\\n')}"`;
  return Object.entries(labels)
    .map(([name, value]) => `${name}=${quote(value)}`)
    .join(',');
}
