import assert from 'node:assert/strict';
import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { EVENT_FIELDS } from '../../dist/tables/bronze/bronze-events.js';
import { ROOT } from '../harness/folders.js';
import { timed } from '../harness/timed.js';

export const PYSPARK_VERSION = '4.0.1';
// Shared with the interop tests.
const VENV = join(ROOT, '.peers', 'venv');
const PYTHON = join(VENV, 'bin', 'python');

export async function installSpark() {
  await timed('java', ['-version']).catch(() => assert.fail('The spark measure needs Java 17 or later on the PATH.'));
  if (!existsSync(join(VENV, 'bin', 'pip'))) await timed('python3', ['-m', 'venv', VENV]);
  await timed(PYTHON, [
    '-m',
    'pip',
    'install',
    '--quiet',
    '--disable-pip-version-check',
    `pyspark==${PYSPARK_VERSION}`,
  ]);
}

/**
 * Also gives `steps`: the seconds of start-up and of each layer.
 * @param {{ path: string }} input
 * @param {string} output
 */
export async function runSpark({ path }, output) {
  rmSync(output, { recursive: true, force: true });
  const schema = Object.entries(EVENT_FIELDS).map(([name, type]) => `${name} ${type}`);
  const run = await timed(PYTHON, [join(ROOT, 'bench', 'spark_baseline.py'), path, output, schema.join(', ')], {
    SPARK_LOCAL_IP: '127.0.0.1',
    PYSPARK_PYTHON: PYTHON,
  });
  return { ...run, steps: JSON.parse(run.stdout.trim().split('\n').at(-1) ?? '') };
}
