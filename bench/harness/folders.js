import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const HOME = join(ROOT, '.bench');
/** Kept from one run of the benchmark to the next. */
export const CACHE = join(HOME, 'cache');
/** Emptied at the start, and at the end unless a measure failed. */
export const WORK = join(HOME, 'work');
