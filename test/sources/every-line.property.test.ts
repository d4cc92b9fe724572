import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { detectTable } from '../../src/sources/readers/table-layout.js';
import { at, log } from '../support/lake.js';
import { RUNS } from '../support/properties.js';
import { scratchFolder } from '../support/scratch.js';
import { readPieces } from './read-file.js';

const MARKER = /MK\d+X/g;
const TIME = at('10:00');
const table = (delimiter) => (mark, count) => [
  ['event_type', 'timestamp', 'application_id', 'message'].join(delimiter),
  ...count((index) => {
    const message = [mark, () => `"a, ""b"" ${mark()}"`, mark, () => `"${mark()}\nthen ${mark()}"`][index % 4]();
    return ['log', TIME, 'api', message].join(delimiter);
  }),
];
const records = (mark, count) => count(() => log('10:00', { message: mark(), tags: ['a', { b: mark() }] }));

/** Each gives the lines of a clean file, with a marker of its own wherever there is free text. */
const KINDS = {
  csv: table(','),
  tsv: table('\t'),
  jsonLines: (mark, count) => records(mark, count).map((record) => JSON.stringify(record)),
  prettyArray: (mark, count) => [JSON.stringify(records(mark, count), null, 2)],
  prettyObjects: (mark, count) => records(mark, count).map((record) => JSON.stringify(record, null, 1)),
  oneLineArray: (mark, count) => [JSON.stringify(records(mark, count))],
  log4j: (mark, count) =>
    count(
      (index) =>
        `2026-03-02 10:00:00,000 ERROR [main] a.B - ${mark()}${index % 3 ? '' : `\njava.io.IOException: ${mark()}\n\n\tat a.B.c(${mark()})`}`,
    ),
  unknownLog: (mark, count) => count((index) => `[03.02 10:00:01] a.exe - ${mark()}${index > 1 ? ', sent, kept' : ''}`),
};

const place = fc.nat(9999);
const mutation = fc.record({
  kind: fc.constantFrom('insert', 'insert', 'cut', 'splice', 'truncate'),
  at: fc.noBias(place),
  length: fc.integer({ min: 1, max: 90 }),
  text: fc.constantFrom(...'"""\'{}[],\t\\\n\r\0\xff'.split(''), ',"', '",', '\t"', '"\n', '\n\n', '\n{\n'),
});
const file = fc.record({
  parts: fc.array(fc.tuple(fc.constantFrom(...Object.keys(KINDS)), fc.integer({ min: 1, max: 12 })), {
    minLength: 1,
    maxLength: 2,
  }),
  repeat: fc.oneof({ weight: 60, arbitrary: fc.constant(1) }, { weight: 1, arbitrary: fc.constant(300) }),
  mutations: fc.array(mutation, { maxLength: 4 }),
  cuts: fc.array(fc.noBias(place), { maxLength: 3 }),
  saved: fc.constantFrom('plain', 'plain', 'plain', 'crlf', 'cr', 'gzip', 'utf16'),
});

/** A place in the text, in ten-thousandths, moved out of any marker. */
function indexIn(text, share) {
  const index = Math.floor((text.length * share) / 10_000);
  const inside = [...text.matchAll(MARKER)].find(
    (found) => found.index < index && index < found.index + found[0].length,
  );
  return inside?.index ?? index;
}

function mutate(text, { kind, at, length, text: inserted }) {
  const start = indexIn(text, at);
  const [before, after] = [text.slice(0, start), text.slice(start)];
  if (kind === 'insert') return before + inserted + after;
  if (kind === 'cut') return before + after.slice(length);
  return kind === 'splice' ? `${after}${before}` : before;
}

function build({ parts, repeat, mutations, cuts, saved }) {
  let marks = 0;
  const lines = parts.flatMap(([kind, size]) =>
    KINDS[kind](
      () => `MK${marks++}X`,
      (each) => Array.from({ length: size * repeat }, (_, index) => each(index)),
    ),
  );
  const mutated = mutations.reduce(mutate, `${lines.join('\n')}\n`);
  const text = mutated.replaceAll('\n', { crlf: '\r\n', cr: '\r' }[saved] ?? '\n');
  if (saved === 'gzip') return { text, pieces: [gzipSync(Buffer.from(text, 'latin1'))] };
  const places = cuts.map((cut) => indexIn(text, cut));
  const ends = [0, ...places.sort((a, b) => a - b), text.length];
  const pieces = ends.slice(1).map((end, index) => text.slice(ends[index], end));
  if (saved !== 'utf16') return { text, pieces: pieces.map((piece) => Buffer.from(piece, 'latin1')) };
  return { text, pieces: pieces.map((piece, index) => Buffer.from(index ? piece : `\ufeff${piece}`, 'utf16le')) };
}

/** A marker that a cut has moved into the header is a column's name, as `web01` is in `timestamp,web01`. */
function columnNames(text) {
  return detectTable(text)?.header.join(' ').match(MARKER) ?? [];
}

test('in a damaged file, every marker is in one event or one reject', async () => {
  const folder = scratchFolder();
  let [checked, refused] = [0, 0];
  const property = fc.asyncProperty(file, async (recipe) => {
    const { text, pieces } = build(recipe);
    const { events, rejects, unreadable, lines } = await readPieces(folder, pieces, {
      batchBytes: 100_000,
      staysOpen: recipe.saved === 'gzip',
    });
    if (unreadable.length > 0) return void refused++;
    checked++;
    const exempt = lines.headers > 0 ? [text, text.replace(/\r\n?/g, '\n')].flatMap(columnNames) : [];
    const markers = (within) =>
      (within.match(MARKER) ?? [])
        .filter((marker) => !exempt.includes(marker))
        .sort()
        .join(' ');
    const stored = [...events, ...rejects].map(({ _raw }) => _raw).join(' ');
    expect(markers(stored), JSON.stringify(pieces.map(String)).slice(0, 3000)).toBe(markers(text));
    // The readers got there by themselves, without the audit's help.
    expect(rejects.filter(({ reason }) => reason.includes('fault in alertpipe'))).toEqual([]);
    if (recipe.cuts.length === 0 && text.endsWith('\n')) expect(lines.read).toBe(text.split('\n').length - 1);
  });
  await fc.assert(property, { numRuns: 200 * RUNS });
  expect(refused).toBeLessThan(checked / 20);
});
