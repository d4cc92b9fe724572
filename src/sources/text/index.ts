import type { TextFormat } from './text-format.js';

/** Of those that read equally many of a file's first lines, the earlier wins. */
export const TEXT_FORMATS: readonly TextFormat[] = [];
