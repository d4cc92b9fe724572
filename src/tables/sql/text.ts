import type { Dialect } from '../../engine/dialect.js';

/** Lists in the context text stop after this many lines. */
export const LIST_LIMIT = 10;

/** Text from outside on one short line, where it cannot pass for a section of its own. */
export function oneLine(sql: Dialect, text: string, length = 120): string {
  const flat = sql.replaceAll(`substring(${text}, 1, ${length})`, '[\\p{Cc}\\p{Zl}\\p{Zp}]+', ' ');
  return `(${flat} || case when length(${text}) > ${length} then '…' else '' end)`;
}

export function twoDecimals(sql: Dialect, number: string, unit = ''): string {
  return `coalesce(${sql.decimals(number, 2)}${unit && ` || '${unit}'`}, 'N/A')`;
}

/** Like `twoDecimals`, but a small reading keeps its digits. */
export function reading(sql: Dialect, number: string): string {
  return `case when abs(${number}) < 0.1 and ${number} <> 0 then ${sql.decimals(number, 4)} else ${twoDecimals(sql, number)} end`;
}

/** An aggregate: the lines of the first `LIST_LIMIT` places, and one that says how many were left out. */
export function cappedList(sql: Dialect, line: string, place: string, leftOut: string, order = place): string {
  const lines = sql.joinRanked(`case when ${place} <= ${LIST_LIMIT} then '  - ' || ${line} end`, order, '\n');
  const rest = `count(${place}) - ${LIST_LIMIT}`;
  return `${lines} || case when ${rest} > 0 then ${sql.text('\n  - … and ')} || (${rest}) || ' ${leftOut} left out' else '' end`;
}
