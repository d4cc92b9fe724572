import type { Dialect } from '../../engine/dialect.js';
import { DIGITS, RULES } from './masks.js';

/** Only so many characters of a message are read. */
export const MESSAGE_LENGTH = 1000;

/** SQL for a message with its variable parts masked. On many rows, take the two steps below, with `distinct` between. */
export function logTemplate(sql: Dialect, message: string): string {
  return templateOfShape(sql, shapeOf(sql, message));
}

/** The cheap first step, which leaves few distinct values. */
export function shapeOf(sql: Dialect, message: string): string {
  return sql.replaceAll(`substring(${message}, 1, ${MESSAGE_LENGTH})`, ...DIGITS);
}

export function templateOfShape(sql: Dialect, shape: string): string {
  return sql.trim(RULES.reduce((text, rule) => sql.replaceAll(text, ...rule), shape));
}
