import type { IngestConfig } from '../../config/config.js';
import { parseDuration } from '../../support/duration.js';
import { UsageError } from '../../support/errors.js';
import { type Millis, toMillis } from '../../support/time.js';
import { parseTime } from './time.js';

/** Parses a flag's time, or an age counted back from now. */
export function readTime(flag: string, text: string, config: IngestConfig): Millis {
  const age = text === 'now' ? 0 : parseDuration(text);
  if (age !== undefined) return Date.now() - age;
  const micros = parseTime(text, config);
  if (typeof micros === 'string') throw new UsageError(`${flag} "${text}" ${micros}.`);
  return Math.floor(toMillis(micros));
}
