import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { scratchFolder } from '../support/scratch.js';

const run = (cwd, command, ...args) => execFileSync(command, args, { cwd, encoding: 'utf8', stdio: 'pipe' });

const sources = {
  'npm pack': (folder) =>
    join(folder, run('.', 'npm', 'pack', '--silent', '--pack-destination', folder).trim().split('\n').at(-1)),
  'a git URL': () => `git+${pathToFileURL('.')}`,
};

test.each(Object.keys(sources))('the package works outside the checkout, installed from %s', (source) => {
  const folder = scratchFolder();
  writeFileSync(join(folder, 'package.json'), '{"private": true}');
  run(folder, 'npm', 'install', '--no-audit', '--no-fund', '--prefer-offline', sources[source](folder));
  expect(run(folder, 'npx', '--no', 'alertpipe', 'run-all', '--demo')).toContain('4 incidents');
  expect(run(folder, 'npx', '--no', 'alertpipe', 'replay', 'memory-leak')).toContain('1 passed, 0 failed');
  run(folder, 'npx', '--no', 'alertpipe', 'report', '-o', 'report.html');
  expect(readFileSync(join(folder, 'report.html'), 'utf8')).toContain('<title>alertpipe report</title>');
  const script =
    "import { Lake, funnel, loadConfig } from 'alertpipe'; console.log((await funnel(new Lake(await loadConfig()))).firings)";
  expect(run(folder, 'node', '--input-type=module', '-e', script).trim()).toBe('14');
});
