import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scenarioLines } from '../../src/scenarios/events.js';
import { findScenarios } from '../../src/scenarios/find.js';
import { generateScenarios, scenariosToGenerate } from '../../src/scenarios/generate.js';
import { loadScenario } from '../../src/scenarios/scenario.js';
import { runCli } from '../support/cli.js';
import { scratchFolder } from '../support/scratch.js';
import { folderWith } from './files.js';

async function eventsOf(name, variation = {}) {
  return scenarioLines(await scenariosToGenerate([name]), variation).map((line) => JSON.parse(line));
}

test('the committed sample is what the generator writes, and ends before the demo begins', async () => {
  const demo = await scenariosToGenerate();
  const sample = scenarioLines(demo, { start: Date.parse('2026-03-01T09:00:00Z') });
  expect(readFileSync('lake/landing/sample.jsonl', 'utf8')).toBe(sample.join(''));
  const gap =
    Date.parse(JSON.parse(scenarioLines(demo)[0]).timestamp) - Date.parse(JSON.parse(sample.at(-1)).timestamp);
  expect(gap).toBeGreaterThan(3_600_000);
});

test('a seed moves the noise but neither key-frames nor alerts', async () => {
  const [one, two] = [await eventsOf('memory-leak'), await eventsOf('memory-leak', { seed: 9 })];
  const memory = (events) =>
    events.filter((e) => e.host_id === 'inventory-1' && e.metric_name === 'memory_percent').map((e) => e.metric_value);
  expect(memory(two)).not.toEqual(memory(one));
  expect([memory(two)[0], memory(two)[40]]).toEqual([55, 92]);
  expect(two.filter((event) => event.alert_type)).toEqual(one.filter((event) => event.alert_type));
});

test('generating again touches nothing, another start adds files, and another seed is refused', async () => {
  const folder = scratchFolder();
  const first = await generateScenarios({ folder });
  const { ino } = statSync(first[0].file);
  expect(await generateScenarios({ folder })).toEqual(first);
  expect(statSync(first[0].file).ino).toBe(ino);
  await generateScenarios({ folder, names: ['memory-leak'], start: Date.UTC(2026, 4, 1) });
  expect(readdirSync(folder).filter((name) => name.startsWith('memory'))).toEqual([
    'memory-leak-20260501T000000Z.jsonl',
    'memory-leak.jsonl',
  ]);
  await expect(generateScenarios({ folder, seed: 7 })).rejects.toThrow(/already exists with other content/);
});

test('a folder is searched in depth, and one with scenario.yaml is a single scenario', () => {
  const names = ['a.yaml', 'team/b.yml', 'whole/scenario.yaml', 'whole/machines.yaml', 'alertpipe.yaml', 'a.jsonl'];
  const folder = folderWith(Object.fromEntries(names.map((name) => [name, ''])));
  expect(findScenarios([folder, join(folder, 'a.yaml')])).toEqual(names.slice(0, 3).map((name) => join(folder, name)));
  expect(() => findScenarios([scratchFolder()])).toThrow(/no scenario in this folder/);
  expect(() => findScenarios(['memory-leek'])).toThrow(/Did you mean "memory-leak"/);
});

const HEAD = 'start: 2026-03-02T10:00:00Z\ndefaults: {application_id: a}\n';
const CHECK = 'expect: [{table: silver_alerts, count: 1}]\n';
const stream = (text) => `${HEAD}${CHECK}generate:\n  - ${text}\n`;
const expectation = (text) => `${HEAD}events: [x]\nexpect:\n  - ${text}\n`;

test.each([
  [`${HEAD}events: [x]`, ':1: the file needs the key "expect"'],
  [`${HEAD}events: [x]\nexpect: []`, ':4: expect must be a list with at least one item'],
  [`${HEAD}${CHECK}`, ':1: the scenario has no input'],
  [`${CHECK}files: [gone.jsonl]`, 'gone.jsonl does not exist'],
  [`${CHECK}start: 2026-02-30\nevents: [x]`, ':2: generated events need a "start"'],
  [stream('{at: 1m, alert: {alert_typ: x}}'), ':5: unknown key "generate.0.alert.alert_typ". Did you mean'],
  [stream('{at: 1m, log: {}, deployment: {}}'), ':5: a stream needs exactly one of'],
  [stream('{every: 1m, log: {}}'), ':5: this stream never ends'],
  [stream('{every: 0s, count: 2, log: {}}'), ':5: "every" must be longer than zero'],
  [stream('{every: 1m, from: 5m, until: 2m, log: {}}'), ':5: "from" lies after the end'],
  [stream('{every: 1ms, until: 9d, log: {}}'), 'the limit is 1,000,000'],
  [stream('{at: 1m, metric: {metric_name: m, metric_value: {30: 1}}}'), ':5: the key-frame "30" must be a duration'],
  [expectation('{table: t}'), ':5: this expectation can never fail'],
  [expectation('{table: t, count: {at_least: 0}}'), ':5: this expectation can never fail'],
  [expectation('{count: 1}'), ':5: an expectation needs exactly one of'],
  [expectation('{table: t, rows: [{a: {at_least: 1, at_mots: 2}}]}'), ':5: unknown matcher "at_mots". Did you mean'],
  [expectation('{table: t, rows: [{a: {contains: ""}}]}'), ':5: contains takes text'],
])('mistake %# is reported with its place', async (text, message) => {
  await expect(loadScenario(join(folderWith({ 's.yaml': text }), 's.yaml'))).rejects.toThrow(message);
});

test('the command writes to the landing folder, or to stdout', async () => {
  const cwd = scratchFolder();
  const landed = JSON.parse((await runCli(['generate', 'host-restart', '--json'], { cwd })).stdout);
  expect(landed.files).toEqual([{ file: join(cwd, 'lake/landing/host-restart.jsonl'), events: landed.events }]);
  const { stdout, status } = await runCli(['generate', '--events', '3', '--start', '2026-05-01', '-o', '-'], { cwd });
  expect(status).toBe(0);
  expect(stdout.match(/2026-05-01T00:\d\d/g)).toEqual(['2026-05-01T00:00', '2026-05-01T00:20', '2026-05-01T00:40']);
});

test.each([
  [['memory-leak', '--events', '5'], '--events is for bulk data'],
  [['--events', '1e3'], 'Give a whole number'],
  [['--start', 'yesterday'], 'Give a time such as'],
])('generate %j is wrong usage', async (args, message) => {
  const cwd = scratchFolder();
  expect(await runCli(['generate', ...args], { cwd })).toMatchObject({
    status: 2,
    stderr: expect.stringContaining(message),
  });
  expect(readdirSync(cwd)).toEqual([]);
});
