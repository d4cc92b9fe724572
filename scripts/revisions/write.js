// Writes src/tables/revisions.json, by which a lake knows that a table was built with earlier logic.
import { writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { readSources, revisionsOf } from './digest.js';

const src = fileURLToPath(new URL('../../src', import.meta.url));
writeFileSync(`${src}/tables/revisions.json`, `${JSON.stringify(revisionsOf(readSources(src)), null, 2)}\n`);
