// Runs a release's commands in this process, which spares a start of Node and DuckDB for each.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { pathToFileURL } from 'node:url';

const ANALYSIS = {
  summary: 'The model read the evidence.',
  patterns: ['errors after a deployment'],
  root_cause: 'A bad release.',
  confidence_score: 0.8,
  recommended_action: 'Roll back.',
};

let runs = 0;
// Each command adds its own signal handlers.
process.setMaxListeners(0);
for (const name of Object.keys(process.env)) if (/^(ALERTPIPE|OPENAI|OLLAMA)_/.test(name)) delete process.env[name];

/**
 * @param {string} root The built release.
 *
 * @param {string[]} args
 *
 * @param {() => void} [onOutput]
 */
export async function runCommand(root, args, onOutput) {
  const output = { stdout: '', stderr: '' };
  const [{ argv }, stdout, stderr] = [process, process.stdout.write, process.stderr.write];
  for (const stream of /** @type {const} */ (['stdout', 'stderr'])) {
    process[stream].write = (chunk, /** @type {unknown[]} */ ...rest) => {
      output[stream] += Buffer.from(chunk).toString();
      for (const callback of rest) if (typeof callback === 'function') callback();
      if (stream === 'stdout') onOutput?.();
      return true;
    };
  }
  try {
    process.argv = [process.execPath, 'alertpipe', ...args];
    // A module runs once for each URL.
    await import(`${pathToFileURL(join(root, 'bin/alertpipe.js'))}?run=${runs++}`);
    return { status: Number(process.exitCode), ...output };
  } finally {
    [process.argv, process.exitCode, process.stdout.write, process.stderr.write] = [argv, 0, stdout, stderr];
  }
}

/** One loopback server that stands in for Ollama, a webhook and a ClickHouse that holds nothing. */
export async function startStandIn() {
  const server = createServer(async (request, response) => {
    await text(request);
    if (request.url !== '/api/chat') return void response.end();
    standIn.onQuestion();
    const message = { role: 'assistant', content: JSON.stringify(ANALYSIS) };
    response.setHeader('content-type', 'application/json');
    response.end(JSON.stringify({ message, done: true, done_reason: 'stop' }));
  });
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');
  const url = `http://127.0.0.1:${/** @type {import('node:net').AddressInfo} */ (server.address()).port}`;
  const standIn = { url, flags: ['--llm-url', url, '--notify', `${url}/hook`], onQuestion() {} };
  return standIn;
}
