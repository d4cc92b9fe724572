import fc from 'fast-check';
import { RUNS, SEED } from './properties.js';

fc.configureGlobal({ seed: SEED, numRuns: 100 * RUNS });

// A developer's own settings must not steer a test, or point it at a real server.
for (const name of Object.keys(process.env)) {
  if (/^(ALERTPIPE|OPENAI|OLLAMA)_/.test(name) || /^(https?|all|no)_proxy$/i.test(name)) delete process.env[name];
}
