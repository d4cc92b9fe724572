/** Rows are objects of cells by column. `met` becomes the column Result. */
export function markdownTable(rows) {
  const shown = rows.map(({ met, ...cells }) =>
    met === undefined ? cells : { ...cells, Result: met ? 'met' : 'missed' },
  );
  const columns = [...new Set(shown.flatMap(Object.keys))];
  const line = (cells) => `| ${cells.map((cell) => String(cell ?? '').replaceAll('|', '\\|')).join(' | ')} |`;
  const body = shown.map((row) => line(columns.map((column) => row[column])));
  return [line(columns), `|${'---|'.repeat(columns.length)}`, ...body].join('\n');
}

/** Rounded down, so that a near miss never reads as its target. */
export function percent(part, whole) {
  return `${(Math.floor((part * 10_000) / whole) / 100).toFixed(2)}%`;
}
