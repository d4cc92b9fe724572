import type { Dialect } from '../../engine/dialect.js';

/** SQL for a message with its variable parts masked. */
export function logTemplate(sql: Dialect, message: string): string {
  return templateOfShape(sql, shapeOf(sql, message));
}

/** The cheap first step, after which few distinct values are left. */
export function shapeOf(sql: Dialect, message: string): string {
  return sql.replaceAll(`substring(${message}, 1, 1000)`, '[0-9][0-9a-fA-F]*', '0');
}

export function templateOfShape(sql: Dialect, shape: string): string {
  return sql.replaceAll(shape, '[\\w./-]*0[\\w./-]*', '<*>');
}
