// Prints what users of a build can rely on, as JSON lists of names: node scripts/release/surface.js BUILT_FOLDER
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { writeFolder } from './archive.js';
import { runCommand, startStandIn } from './cli.js';
import { PROJECT } from './project.js';

const root = resolve(process.argv[2] ?? '.');
const read = (/** @type {string} */ path) => readFileSync(join(root, path), 'utf8');
/** @type {Record<string, Set<string>>} */
const surface = {};

/**
 * @param {string} section
 *
 * @param {Iterable<string>} names
 */
function add(section, names) {
  surface[section] = new Set([...(surface[section] ?? []), ...names]);
}

/**
 * The first group of each match.
 *
 * @param {string} text
 *
 * @param {RegExp} pattern
 */
const matches = (text, pattern) => [...text.matchAll(pattern)].map(([, group = '']) => group);

async function addCommands() {
  const { stdout } = await runCommand(root, ['--help']);
  const commands = matches(stdout, /^ {2}([a-z][\w-]*) /gm).filter((name) => name !== 'help');
  add('commands', commands);
  for (const command of [[], ...commands.map((name) => [name])]) {
    const help = (await runCommand(root, [...command, '--help'])).stdout;
    for (const entry of help.split(/^ {2}(?=-)/m).slice(1)) {
      const [usage = ''] = entry.split(/ {2}|\n/);
      const flags = matches(usage, /(?:^| )(--?[\w-]+)/g).map((flag) => (usage.includes('<') ? `${flag} VALUE` : flag));
      const choices = matches(/\(choices:[^)]*/.exec(entry)?.[0] ?? '', /"([^"]+)"/g);
      add(`flags of ${command[0] ?? 'alertpipe'}`, [...flags, ...choices.map((choice) => `${flags.at(-1)}=${choice}`)]);
    }
  }
}

/**
 * Every key that a JSON Schema allows, and every listed value.
 *
 * @param {any} schema
 *
 * @returns {string[]}
 */
function configKeys(schema, path = '') {
  if (typeof schema !== 'object') return [];
  return [
    ...(schema.enum ?? []).map((/** @type {unknown} */ value) => `${path}=${value}`),
    ...Object.entries(schema.properties ?? {}).flatMap(([key, each]) => [
      `${path}.${key}`,
      ...configKeys(each, `${path}.${key}`),
    ]),
    ...configKeys(schema.additionalProperties, `${path}.*`),
    ...configKeys(schema.items, `${path}[]`),
    ...[...(schema.anyOf ?? []), ...(schema.oneOf ?? [])].flatMap((each) => configKeys(each, path)),
  ];
}

/**
 * @param {unknown} value
 *
 * @returns {string[]}
 */
function jsonKeys(value, path = '') {
  if (Array.isArray(value)) return value.flatMap((each) => jsonKeys(each, `${path}[]`));
  if (!value || typeof value !== 'object') return [];
  return Object.entries(value).flatMap(([key, each]) => [`${path}.${key}`, ...jsonKeys(each, `${path}.${key}`)]);
}

/**
 * Runs a command with `--json`, and notes its exit status and keys.
 *
 * @param {string} name
 *
 * @param {string[]} args
 *
 * @param {() => void} [onOutput]
 */
async function observe(name, args, onOutput) {
  const { status, stdout } = await runCommand(root, [...args, '--json'], onOutput);
  const output = JSON.parse(stdout || 'null');
  add('exit codes', [`${name}: ${status}`]);
  add(`JSON of ${name}`, jsonKeys(output));
  return output;
}

async function addOutputs() {
  const standIn = await startStandIn();
  const run = (/** @type {string} */ command, /** @type {string[]} */ ...more) =>
    observe(command, [...command.split(' '), ...more]);
  await run('validate');
  await run('run-all --dry-run', 'input', ...standIn.flags);
  await run('ingest', 'input/broken.jsonl');
  await run('ingest', 'input');
  await run('status');
  await run('dedup');
  await run('correlate');
  for (const signal of /** @type {const} */ (['SIGINT', 'SIGTERM'])) {
    standIn.onQuestion = () => process.emit(signal);
    await observe(`analyze, stopped by ${signal}`, ['analyze', '--model', signal, '--llm-url', standIn.url]);
  }
  standIn.onQuestion = () => {};
  await run('analyze', ...standIn.flags);
  await run('build');
  await run('run-all', 'input', ...standIn.flags);
  const sql = "select group_id, incident_id from platinum_incidents where application_id = 'api' order by all";
  const [{ group_id, incident_id }] = JSON.parse((await runCommand(root, ['query', sql, '--format', 'json'])).stdout);
  await run('query', sql);
  await run('feedback', group_id, '--wrong', '--cause', 'The pool was too small.');
  await run('incidents');
  await run('incidents --per incident');
  await observe('show GROUP', ['show', group_id]);
  await observe('show INCIDENT', ['show', incident_id]);
  await run('explain', 'alert-0');
  await run('backtest', '--fingerprint-fields', 'environment', '--window', '1d');
  await run('report', '--output', 'report.html');
  await run('export', '--url', `${standIn.url}/alerts`, '--table', 'gold_incidents');
  await run('history', 'bronze_events');
  await run('maintain');
  await run('init', 'new-project');
  await run('generate --list');
  await run('generate', 'host-restart', '--output', 'generated.jsonl');
  await run('replay', 'host-restart');
  await observe('receive', ['receive', '--host', '127.0.0.1', '--port', '0'], () => process.emit('SIGTERM'));
  await observe('a missing config file', ['status', '--config', 'missing.yaml']);
  await observe('an unknown flag', ['status', '--no-such-flag']);
  writeFolder({ '_alertpipe/lake.json': 'damaged' }, 'damaged');
  await observe('a damaged lake', ['status', '--lake', 'damaged']);

  for (const { name } of (await run('status')).tables) {
    const commits = readdirSync(`lake/${name}/_delta_log`).filter((file) => /^\d+\.json$/.test(file));
    const actions = commits
      .sort()
      .flatMap((file) => readFileSync(`lake/${name}/_delta_log/${file}`, 'utf8').trim().split('\n'));
    const { metaData } = actions.map((action) => JSON.parse(action)).findLast((action) => action.metaData);
    /** @type {{ name: string, type: string }[]} */
    const fields = JSON.parse(metaData.schemaString).fields;
    add(
      `columns of ${name}`,
      fields.map((field) => `${field.name} ${field.type}`),
    );
  }
}

async function addExports() {
  const library = await import(`${pathToFileURL(join(root, 'dist/index.js'))}`);
  const lists = matches(read('dist/index.d.ts'), /^export (?:type )?\{([^}]*)\}/gm);
  add(
    'exports',
    lists.flatMap((list) => matches(list, /(\w+)\s*(?:,|$)/g)),
  );
  add(
    'exports',
    Object.entries(library).map(([name, value]) => `${name}: ${typeof value}`),
  );
  add('exports', Object.keys(library));

  // Only the type declarations tell which members are private.
  const declarations = readdirSync(join(root, 'dist'), { recursive: true, encoding: 'utf8' })
    .filter((path) => path.endsWith('.d.ts'))
    .flatMap((path) => matches(read(`dist/${path}`), /^(export declare class .*?^\})/gms));
  for (const [name, value] of Object.entries(library)) {
    if (!String(value).startsWith('class ')) continue;
    for (let type = value; String(type).startsWith('class '); type = Object.getPrototypeOf(type)) {
      const own = declarations.filter((text) => text.startsWith(`export declare class ${type.name} `)).join('\n');
      add(
        `members of ${name}`,
        matches(own, /^ {4}(?:(?:readonly|get|static) )*(\w+)[?(<:]/gm).filter((member) => member !== 'constructor'),
      );
    }
  }
}

const folder = mkdtempSync(join(tmpdir(), 'alertpipe-surface-'));
try {
  writeFolder(PROJECT, folder);
  process.chdir(folder);
  await addCommands();
  add('config keys', configKeys(JSON.parse(read('alertpipe.schema.json'))));
  await addOutputs();
  await addExports();
} finally {
  rmSync(folder, { recursive: true, force: true });
}
const sections = Object.entries(surface).map(
  ([section, names]) => `${JSON.stringify(section)}: ${JSON.stringify([...names].sort())}`,
);
console.log(`{\n${sections.join(',\n')}\n}`);
