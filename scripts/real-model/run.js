// Runs the demo through a real, tiny model over the OpenAI-compatible path, and fails unless its answers are stored.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { install, MODEL, startServer } from './server.js';

const LIMIT = 3;
const DONE_IN_PART = 3;
const ASKED_ROWS = `
  select application_id, alert_type, model, summary, root_cause, confidence_score, recommended_action,
    analysis_error, llm_raw_response
  from platinum_incidents where analyzer = 'openai' order by alert_timestamp, incident_id`;

const executable = fileURLToPath(new URL('../../bin/alertpipe.js', import.meta.url));

/**
 * @param {string} folder
 * @param {string[]} args
 */
function alertpipe(folder, args) {
  // A developer's own settings and keys have no part in this run.
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^(ALERTPIPE|OPENAI)_/.test(name)));
  const { status, stdout } = spawnSync(process.execPath, [executable, ...args, '--lake', join(folder, 'lake')], {
    cwd: folder,
    env,
    encoding: 'utf8',
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  if (status !== 0 && status !== DONE_IN_PART) throw new Error(`alertpipe ${args[0]} exited with status ${status}.`);
  return stdout;
}

/** @param {Record<string, unknown>[]} rows */
function check(rows) {
  if (rows.length !== LIMIT) throw new Error(`Expected ${LIMIT} rows from the model, found ${rows.length}.`);
  // A model this small sometimes rambles past the token limit, which must be stored as a failure.
  const answers = rows.filter((row) => row.summary && row.llm_raw_response && row.model === MODEL);
  const failures = rows.filter((row) => row.summary === null && row.analysis_error);
  if (answers.length === 0) throw new Error('No answer from the model was stored.');
  if (answers.length + failures.length !== LIMIT) throw new Error('A row holds neither an answer nor a failure.');
  console.log(`${answers.length} of ${LIMIT} incidents hold an answer from ${MODEL}.`);
}

async function main() {
  install();
  const server = await startServer();
  const folder = mkdtempSync(join(tmpdir(), 'alertpipe-real-model-'));
  try {
    const model = ['--provider', 'openai', '--llm-url', server.url, '--model', MODEL];
    // The server answers one request at a time.
    const pace = ['--limit', String(LIMIT), '--concurrency', '1'];
    console.log(alertpipe(folder, ['run-all', '--demo', ...model, ...pace]));
    const rows = JSON.parse(alertpipe(folder, ['query', ASKED_ROWS, '--format', 'json']));
    for (const { llm_raw_response, ...row } of rows) console.log(row.summary ? row : { ...row, llm_raw_response });
    check(rows);
  } finally {
    server.stop();
    rmSync(folder, { recursive: true, force: true });
  }
}

await main().catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
