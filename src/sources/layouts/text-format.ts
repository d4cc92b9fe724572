import type { JsonObject } from '../values/json.js';

/** A layout of log lines. */
export interface TextFormat {
  /** For `--input-format`. */
  name: string;
  /** The fields, in loose native form, of a line that begins an entry. Undefined for any other line. */
  parse(line: string): JsonObject | undefined;
}
