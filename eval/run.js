import { existsSync, readdirSync } from 'node:fs';
import { resolve } from 'node:path';
import { markdownTable } from './table.js';

/**
 * A file in measures/ exports `title`, the `folder` that it needs inside the data folder, and `measure(path)`, which
 * resolves to rows. A row is an object of cells by column; `met` says whether it reached its `Target`.
 */
const known = readdirSync(new URL('measures', import.meta.url)).map((file) => file.replace(/\.js$/, ''));
const [data, ...wanted] = process.argv.slice(2);
const unknown = wanted.find((name) => !known.includes(name));
if (!data || unknown) {
  if (unknown) console.error(`There is no measure "${unknown}".`);
  console.error(`Usage: npm run eval -- DATA_FOLDER [MEASURE...]\nMeasures: ${known.join(', ')}`);
  process.exit(2);
}

for (const name of wanted.length > 0 ? wanted : known) {
  const { title, folder, measure } = await import(`./measures/${name}.js`);
  // npm runs scripts in the project's folder, not where the user stands.
  const path = resolve(process.env.INIT_CWD ?? '.', data, folder);
  try {
    if (!existsSync(path)) throw new Error(`${path} does not exist. Give the folder that holds ${folder}/.`);
    /** @type {Record<string, unknown>[]} */
    const rows = await measure(path);
    console.log(`## ${title}\n\n${markdownTable(rows)}\n`);
    if (rows.some(({ met }) => met === false)) process.exitCode = 1;
  } catch (error) {
    console.error(`${name}: ${error instanceof Error ? error.message : error}`);
    process.exitCode = 1;
  }
}
