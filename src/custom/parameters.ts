import type { Param } from '../config/custom-params.js';
import { duckdbDialect as sql } from '../engine/duckdb/dialect.js';

/* Just enough of DuckDB's lexer to tell a `$name` in code from one in a string, a quoted name or a comment. */

const LETTER = 'A-Za-z_\\u0080-\\uffff';
const TOKEN = new RegExp(
  [
    String.raw`--[^\n\r]*`,
    String.raw`/\*`,
    String.raw`[eE]'(?:[^'\\]|\\[^]|'')*'`,
    `'[^']*'`,
    `"[^"]*"`,
    `(?<quote>\\$(?:[${LETTER}][${LETTER}\\d]*)?\\$)[^]*?\\k<quote>`,
    `\\$(?<name>[${LETTER}\\d]+)`,
    `[${LETTER}][${LETTER}\\d$]*`,
    ';',
  ].join('|'),
  'g',
);

interface Mark {
  /** Undefined for a semicolon. */
  name: string | undefined;
  start: number;
  end: number;
}

function marksIn(text: string): Mark[] {
  const [marks, token]: [Mark[], RegExp] = [[], new RegExp(TOKEN)];
  for (let match = token.exec(text); match; match = token.exec(text)) {
    const name = match.groups?.name;
    if (match[0] === '/*') token.lastIndex = endOfComment(text, token.lastIndex);
    else if (name || match[0] === ';') marks.push({ name, start: match.index, end: token.lastIndex });
  }
  return marks;
}

/** Comments nest. */
function endOfComment(text: string, from: number): number {
  let depth = 1;
  for (const { 0: bracket, index } of text.slice(from).matchAll(/\/\*|\*\//g)) {
    depth += bracket === '/*' ? 1 : -1;
    if (depth === 0) return from + index + 2;
  }
  return text.length;
}

export function placeholdersIn(text: string): { name: string; line: number }[] {
  return marksIn(text).flatMap(({ name, start }) =>
    name ? { name, line: text.slice(0, start).split('\n').length } : [],
  );
}

/** The SQL with a literal for each placeholder and no closing semicolon. Every line keeps its number. */
export function bind(text: string, params: Readonly<Record<string, Param>>): string {
  let [bound, copied] = ['', 0];
  for (const { name, start, end } of marksIn(text)) {
    bound += text.slice(copied, start) + (name ? `(${literal(params[name] ?? null)})` : ' ');
    copied = end;
  }
  return bound + text.slice(copied);
}

/** Numbers are cast, since a bare one after `order by` would name a column. Text is not, so it can stand for a time. */
function literal(value: Param): string {
  if (Array.isArray(value)) return `[${value.map(literal).join(', ')}]`;
  if (typeof value === 'number')
    return `cast('${value}' as ${!Number.isInteger(value) ? 'double' : Math.abs(value) < 2 ** 31 ? 'integer' : 'bigint'})`;
  if (typeof value !== 'string') return String(value);
  // The parser turns unusual spaces into plain ones before it looks for strings.
  return sql
    .text(value)
    .replace(/[\n\r]|(?! )\p{Zs}|[\u200b-\u200f\u2060\ufeff]/gu, (each) => `' || chr(${each.charCodeAt(0)}) || '`);
}
