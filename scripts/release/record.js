// Records a release for test/release: node scripts/release/record.js BUILT_FOLDER NAME
import { execFileSync } from 'node:child_process';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { homedir, hostname } from 'node:os';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { pack, readFolder, writeFolder } from './archive.js';
import { runCommand, startStandIn } from './cli.js';
import { PROJECT } from './project.js';

/** A lake stores the absolute paths of its input, so it is written in a place that says nothing about the machine. */
const FOLDER = '/tmp/alertpipe-release';
/** Enough for Bronze's log to get a checkpoint. */
const SMALL_BATCHES = 20;

const [built, name] = process.argv.slice(2);
if (!built || !name) throw new Error('Usage: node scripts/release/record.js BUILT_FOLDER NAME');
const root = resolve(built);
const target = fileURLToPath(new URL(`../../test/release/${name}`, import.meta.url));

/** @param {string[]} args */
async function run(...args) {
  const { status, stdout, stderr } = await runCommand(root, args);
  // 3 is for the rejected record.
  if (status !== 0 && status !== 3) throw new Error(`alertpipe ${args.join(' ')} ended with ${status}:\n${stderr}`);
  return stdout;
}

const query = async (/** @type {string} */ sql) => JSON.parse(await run('query', sql, '--format', 'json'));

async function writeLake() {
  const { flags } = await startStandIn();
  writeFolder(PROJECT, '.');
  const metrics = PROJECT['input/metrics.jsonl'].split(/(?<=\n)/);
  for (let batch = 1; batch <= SMALL_BATCHES; batch++) {
    writeFileSync('input/metrics.jsonl', metrics.slice(0, batch).join(''));
    await run('ingest', 'input/metrics.jsonl');
  }
  writeFolder(PROJECT, '.');
  await run('run-all', 'input', ...flags);
  const [{ group_id }] = await query('select group_id from gold_incident_groups order by start_time');
  await run('feedback', group_id, '--wrong', '--cause', 'The pool was too small.');
  await run('run-all', 'input', ...flags);

  /** @type {Record<string, unknown[]>} */
  const rows = {};
  for (const { name } of JSON.parse(await run('status', '--json')).tables) {
    rows[name] = await query(`select * from ${name}`);
    if (rows[name]?.length === 0) throw new Error(`${name} has no rows. Give it some in scripts/release/project.js.`);
  }
  writeFileSync('rows.json', JSON.stringify(rows));
}

mkdirSync(FOLDER);
try {
  process.chdir(FOLDER);
  await writeLake();
  const files = readFolder(FOLDER);
  if (!files['lake/bronze_events/_delta_log/_last_checkpoint']) throw new Error('Bronze has no checkpoint.');
  for (const [path, content] of Object.entries(files)) {
    const local = [root, `${homedir()}/`, `"${hostname()}"`].find((word) => content.includes(word));
    if (local) throw new Error(`${path} holds ${local}, which belongs to this machine.`);
  }
  mkdirSync(target, { recursive: true });
  writeFileSync(join(target, 'project.json.br'), pack(files));
  const surface = execFileSync(process.execPath, [fileURLToPath(new URL('surface.js', import.meta.url)), root]);
  writeFileSync(join(target, 'surface.json'), surface);
} finally {
  rmSync(FOLDER, { recursive: true, force: true });
}
