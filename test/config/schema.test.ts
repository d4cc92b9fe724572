import { readFileSync } from 'node:fs';
import { Ajv } from 'ajv';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { publishedSchema } from '../../src/config/schema.js';

// After changing a setting, `npx vitest run test/config --update` rewrites the file.
test('the published schema is current, and plain JSON Schema', async () => {
  await expect(`${JSON.stringify(publishedSchema(), null, 2)}\n`).toMatchFileSnapshot('../../alertpipe.schema.json');
  const accepts = new Ajv({ allowUnionTypes: true }).compile(publishedSchema());
  expect(accepts(parse(readFileSync('scenarios/sensors/alertpipe.yaml', 'utf8')))).toBe(true);
  expect(accepts({ tables: { a: { mode: 'fast' } } })).toBe(false);
});
