/**
 * Rows are objects of cells by column. `met` becomes the column Result.
 * @param {Record<string, unknown>[]} rows
 */
export function markdownTable(rows) {
  /** @type {Record<string, unknown>[]} */
  const shown = rows.map(({ met, ...cells }) =>
    met === undefined ? cells : { ...cells, Result: met ? 'met' : 'missed' },
  );
  const columns = [...new Set(shown.flatMap(Object.keys))];
  /** @param {unknown[]} cells */
  const line = (cells) => `| ${cells.map((cell) => String(cell ?? '').replaceAll('|', '\\|')).join(' | ')} |`;
  const body = shown.map((row) => line(columns.map((column) => row[column])));
  return [line(columns), `|${'---|'.repeat(columns.length)}`, ...body].join('\n');
}

/**
 * Rounded down, so that a near miss never reads as its target.
 * @param {number} part
 * @param {number} whole
 */
export function percent(part, whole) {
  return `${(Math.floor((part * 10_000) / whole) / 100).toFixed(2)}%`;
}
