// Bundles the report's page into dist/report/page.js and page.css, with the licences of the libraries in it.
import { mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'rolldown';

const PAGE = 'src/report/page';
const LIBRARIES = ['preact', 'uplot', '@dagrejs/dagre', '@dagrejs/graphlib'];

/** @param {string[]} path */
const read = (...path) => readFileSync(join(...path), 'utf8');

/** @param {string} name */
function notice(name) {
  const { version } = JSON.parse(read('node_modules', name, 'package.json'));
  return `/*! ${name} ${version}\n\n${read('node_modules', name, 'LICENSE').trim()}\n*/`;
}

/**
 * @param {string} name
 * @param {string[]} parts
 */
function write(name, parts) {
  // A browser turns CRLF into LF before it checks a hash of the content policy.
  const text = parts.join('\n').replaceAll('\r\n', '\n');
  if (/<\/(script|style)|<!--/i.test(text)) throw new Error(`${name} holds markup that would end its element early.`);
  mkdirSync('dist/report', { recursive: true });
  const draft = `dist/report/${name}.${process.pid}`;
  writeFileSync(draft, text);
  renameSync(draft, `dist/report/${name}`);
}

const { output } = await build({
  input: join(PAGE, 'main.tsx'),
  tsconfig: join(PAGE, 'tsconfig.json'),
  transform: { target: 'es2022' },
  output: { format: 'iife', minify: true, comments: false },
  write: false,
});
// An HTML parser would replace the NUL that graphlib has in a string.
write('page.js', [...LIBRARIES.map(notice), output[0].code.replaceAll('\0', '\\x00')]);

const sheets = readdirSync(join(PAGE, 'styles')).sort();
write('page.css', [read('node_modules/uplot/dist/uPlot.min.css'), ...sheets.map((name) => read(PAGE, 'styles', name))]);
