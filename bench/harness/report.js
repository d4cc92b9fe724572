import { grouped } from './figures.js';

/**
 * @typedef {ReturnType<typeof import('./figures.js').figure>} Figure
 * @typedef {{ name: string, seconds: number, figures: Figure[], error?: string }} Measure
 * @typedef {ReturnType<typeof import('./machine.js').describeMachine>} Machine
 * @typedef {{ command: string, date: string, revision: string, machine: Machine, scale: number, measures: Measure[] }} Report
 */

/** @param {Report} report */
export function markdown({ command, date, revision, machine, scale, measures }) {
  const { cpu, cores, memory_gb, system, node, duckdb, load_at_start } = machine;
  const seconds = measures.reduce((sum, measure) => sum + measure.seconds, 0);
  const rows = [
    ['Measure', 'Figure', 'Result', 'Target', 'Verdict', 'Notes'],
    Array(6).fill('---'),
    ...measures.flatMap(rowsOf),
  ];
  return [
    `\`${command}\` at ${revision} on ${date.slice(0, 10)}, in ${grouped(seconds)} s.`,
    `${cpu}, ${cores} cores, ${memory_gb} GB, ${system}, Node ${node}, DuckDB ${duckdb}; load ${load_at_start.toFixed(2)} at the start.`,
    ...(scale === 1 ? [] : [`**Scale ${scale}: the targets are meant for scale 1.**`]),
    '',
    ...rows.map((cells) => `| ${cells.join(' | ')} |`),
    '',
  ].join('\n');
}

/** @param {Measure} measure */
function rowsOf({ name, figures, error }) {
  if (error) return [[name, '', '', '', '**failed**', error.split('\n')[0].replaceAll('|', '\\|')]];
  return figures.map((figure, index) => [
    index === 0 ? name : '',
    figure.what,
    `${figure.value >= 100 ? grouped(figure.value) : figure.value.toFixed(2)} ${figure.unit}`,
    ...judgement(figure),
    figure.note ?? '',
  ]);
}

/** @param {Figure} figure */
function judgement({ at_most, at_least, unit, met }) {
  if (met === undefined) return ['', ''];
  const target = at_most === undefined ? `≥ ${at_least}` : `≤ ${at_most}`;
  return [`${target} ${unit}`, met ? 'met' : '**missed**'];
}
