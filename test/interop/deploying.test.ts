import { execFileSync, execSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { executable } from '../support/cli.js';
import { firing, jsonl } from '../support/lake.js';
import { scratchFolder } from '../support/scratch.js';

const page = readFileSync('docs/deploying.md', 'utf8');
const blocks = (language) =>
  [...page.matchAll(new RegExp(`\`\`\`${language}\\n([^\`]+)`, 'g'))].map(([, text]) => text);

/** Runs the commands that the pattern finds in an example, in a folder that stands for /var/lib/alertpipe. */
function runExample(text, pattern) {
  const home = scratchFolder();
  for (const folder of ['bin', 'archive', 'lake/landing']) mkdirSync(join(home, folder), { recursive: true });
  symlinkSync(executable, join(home, 'bin/alertpipe'));
  writeFileSync(join(home, 'alertpipe.yaml'), 'retention: {log: 30d}\n');
  writeFileSync(join(home, 'lake/landing/new.jsonl'), jsonl([firing('10:00')]));
  writeFileSync(join(home, 'archive/old.jsonl'), jsonl([firing('02:00')]));
  cpSync('scenarios/memory-leak.yaml', join(home, 'incidents/memory-leak.yaml'));
  const env = { PATH: `${join(home, 'bin')}:${process.env.PATH}` };
  for (const [, command] of text.matchAll(pattern))
    execSync(command.replaceAll('/var/lib/alertpipe', home), { cwd: home, env });
  return (name) => (existsSync(join(home, name)) ? readFileSync(join(home, name), 'utf8') : '');
}

test('the cron example', () => {
  const read = runExample(blocks('crontab')[0], /^(?:[\d*]+ ){5}(.+)$/gm);
  expect(read('run.log')).toMatch(/1 incident[\s\S]+2 incidents[\s\S]+FILES COMPACTED/);
});

test('the systemd example', () => {
  const [service, timer] = blocks('ini');
  expect(runExample(service, /^Exec\w+=(.+)$/gm)('alertpipe.prom')).toContain('gold_incidents');
  const units = scratchFolder();
  writeFileSync(join(units, 'alertpipe.service'), service);
  writeFileSync(join(units, 'alertpipe.timer'), timer);
  const script = 'systemd-analyze verify ./alertpipe.service ./alertpipe.timer 2>&1';
  expect(execFileSync('sh', ['-c', script], { cwd: units, encoding: 'utf8' })).not.toContain('alertpipe');
});

test('the CI example', () => {
  expect(runExample(blocks('yaml')[0], /run: npx (.+)$/gm)('replay.xml')).toContain('tests="1" failures="0"');
});
