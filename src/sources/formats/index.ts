import type { Format } from './format.js';

/** The first that recognises a record reads it. */
export const FORMATS: readonly Format[] = [];
