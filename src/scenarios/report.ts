import { plural, printable } from '../support/text.js';
import type { Failure } from './check.js';
import type { ReplayResult } from './replay.js';

const LABELS = { passed: 'ok     ', failed: 'FAILED ', invalid: 'INVALID' };

/** A line for each scenario, each followed by its differences, then the totals. */
export function replayText(results: readonly ReplayResult[]): string {
  const width = Math.max(...results.map(({ name }) => name.length));
  const lines = results.flatMap(({ name, status, events, checks, failures, lake }) => [
    `${LABELS[status]} ${status === 'invalid' ? name : `${name.padEnd(width)}  ${plural(events, 'event')}, ${plural(checks, 'check')}`}`,
    ...failures.flatMap(failureLines).map((line) => `  ${line}`),
    ...(lake ? [`  lake kept at ${lake}`] : []),
  ]);
  const { passed, failed, invalid } = tally(results);
  const legend = results.some(({ failures }) => failures.some(({ details }) => details.length > 0));
  const totals = `${passed} passed, ${failed} failed${invalid > 0 ? `, ${invalid} invalid` : ''}`;
  return [...lines, '', legend ? `${totals} (- expected, + found)` : totals].join('\n');
}

export function tally(results: readonly ReplayResult[]): Record<ReplayResult['status'], number> {
  const counts = { passed: 0, failed: 0, invalid: 0 };
  for (const { status } of results) counts[status]++;
  return counts;
}

/** One test case for each scenario. A mismatch is a failure; a bad scenario file is an error. */
export function junitXml(results: readonly ReplayResult[]): string {
  const { failed, invalid } = tally(results);
  const time = results.reduce((sum, { seconds }) => sum + seconds, 0).toFixed(3);
  const totals = `name="alertpipe replay" tests="${results.length}" failures="${failed}" errors="${invalid}" time="${time}"`;
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    `<testsuites ${totals}>`,
    `  <testsuite ${totals}>`,
    ...results.map(testCase),
    '  </testsuite>',
    '</testsuites>',
    '',
  ].join('\n');
}

function testCase({ name, file, status, seconds, failures }: ReplayResult): string {
  const open = `    <testcase classname="scenarios" name="${xml(name)}" file="${xml(file)}" time="${seconds.toFixed(3)}"`;
  if (status === 'passed') return `${open}/>`;
  const tag = status === 'failed' ? 'failure' : 'error';
  const lines = failures.flatMap(failureLines);
  return `${open}>\n      <${tag} message="${xml(lines[0] ?? '')}">${xml(lines.join('\n'))}</${tag}>\n    </testcase>`;
}

function failureLines({ message, details }: Failure): string[] {
  return [...message.split('\n'), ...details.map((line) => `  ${line}`)];
}

const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;' };

/** XML 1.0 has no way to write most controls, lone surrogates, U+FFFE or U+FFFF. */
function xml(text: string): string {
  return printable(text)
    .replace(/[\p{Cs}\ufffe\uffff]/gu, '\ufffd')
    .replace(/[&<>"]/g, (character) => ENTITIES[character] ?? character);
}
