import type { PipelineHealth, Run } from '../data.js';
import { count, moment, percent } from './format.js';
import { CapNote, type Column, type SectionProps, Table } from './parts.js';

type Row<Part extends 'stages' | 'tables' | 'expectations'> = PipelineHealth[Part][number];

const TONES: Record<string, string> = { done: 'resolved', partial: 'acknowledged', failed: 'firing' };

const countOrDash = (value: number | null) => (value === null ? '–' : count(value));

function Result({ status, error }: { status: string; error?: string | null }) {
  return (
    <>
      <span class={`badge ${TONES[status] ?? ''}`}>{status}</span>
      {error && <span class="clamped">{error}</span>}
    </>
  );
}

const STAGES: Column<Row<'stages'>>[] = [
  { title: 'Stage', kind: 'tight', cell: ({ stage }) => stage },
  { title: 'Last run', kind: 'tight', cell: ({ time }) => moment(time) },
  { title: 'Result', cell: (stage) => <Result {...stage} /> },
];

const TABLES: Column<Row<'tables'>>[] = [
  {
    title: 'Table',
    cell: ({ name, hasFailed }) => (
      <>
        {name} {hasFailed && <Result status="failed" />}
      </>
    ),
  },
  { title: 'Last worked on', kind: 'extra tight', cell: ({ time }) => moment(time) },
  { title: 'In', kind: 'number', cell: ({ rowsIn }) => countOrDash(rowsIn) },
  { title: 'Out', kind: 'number', cell: ({ rowsOut }) => countOrDash(rowsOut) },
  { title: 'Rejected', kind: 'number', cell: ({ rejected }) => countOrDash(rejected) },
  { title: 'Late', kind: 'number extra', cell: ({ late }) => late ?? '–' },
  { title: 'Took', kind: 'number extra', cell: ({ took }) => took ?? '–' },
  { title: 'Latency', kind: 'number extra', cell: ({ latency }) => latency ?? '–' },
];

const EXPECTATIONS: Column<Row<'expectations'>>[] = [
  { title: 'Expectation', cell: ({ name }) => <span class="clamped">{name}</span> },
  { title: 'Table', cell: ({ table }) => table },
  { title: 'Action', kind: 'extra tight', cell: ({ action }) => action },
  { title: 'Passed', kind: 'number extra', cell: ({ passed }) => count(passed) },
  {
    title: 'Failed',
    kind: 'number',
    cell: ({ passed, failed }) => (failed ? `${count(failed)} (${percent(failed / (passed + failed))})` : '0'),
  },
];

const RUNS: Column<Run>[] = [
  { title: 'Run', kind: 'tight', cell: ({ time }) => moment(time) },
  { title: 'Stages', kind: 'extra tight', cell: ({ stages }) => stages.replaceAll(',', ', ') },
  { title: 'Result', cell: (run) => <Result {...run} /> },
  { title: 'Events', kind: 'number', cell: ({ events }) => countOrDash(events) },
  { title: 'Rejected', kind: 'number extra', cell: ({ rejected }) => countOrDash(rejected) },
  { title: 'Took', kind: 'number extra', cell: ({ milliseconds }) => `${(milliseconds / 1000).toFixed(1)}s` },
];

export function Health({ data: { health } }: SectionProps) {
  const { stages, tables, expectations, runs } = health;
  // Stages that ran together have the same result, so they share a row.
  const merged = new Map<string, Row<'stages'>>();
  for (const { stage, ...result } of stages) {
    const earlier = merged.get(JSON.stringify(result));
    merged.set(JSON.stringify(result), { ...result, stage: earlier ? `${earlier.stage}, ${stage}` : stage });
  }
  return (
    <div class="card padded">
      <Table label="Last runs" columns={STAGES} rows={[...merged.values()]} />
      {tables.length > 0 && <Table label="Last work on each table" columns={TABLES} rows={tables} />}
      {expectations.length > 0 && <Table label="Expectations" columns={EXPECTATIONS} rows={expectations} />}
      {runs.total > 0 && <Table label="Runs that had work" columns={RUNS} rows={runs.items} />}
      <CapNote list={runs}>runs that had work: the latest.</CapNote>
    </div>
  );
}
