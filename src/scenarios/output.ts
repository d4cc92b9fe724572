import { existsSync } from 'node:fs';
import { extname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { setImmediate } from 'node:timers/promises';
import { codeOf } from '../support/errors.js';
import type { Reporter } from '../support/reporter.js';
import { grouped } from '../support/text.js';
import { type BulkOptions, bulkEvents, EVENTS_PER_CHUNK } from './bulk.js';
import { scenarioLines, type Variation } from './events.js';
import { isFolder } from './find.js';
import { type GeneratedFile, generateScenarios, scenariosToGenerate } from './generate.js';
import { compactTime } from './time.js';
import { type SaveOptions, saveEvents } from './write.js';

export const STDOUT = '-';

export interface Destination extends SaveOptions {
  /** A file, a folder or `-`. A path that does not exist yet is a folder unless it has an extension. */
  output: string;
  reporter: Reporter;
}

/** A folder gets a file for each scenario; a file or stdout gets them all, merged in time order. */
export async function outputScenarios(
  names: string[],
  variation: Variation,
  to: Destination,
): Promise<GeneratedFile[]> {
  if (meansFolder(to.output)) return generateScenarios({ ...variation, ...to, names, folder: to.output });
  const lines = scenarioLines(await scenariosToGenerate(names, to.reporter), variation);
  await send(lines, to.output, to);
  return [{ file: to.output, events: lines.length }];
}

export async function outputBulk(bulk: BulkOptions, to: Destination): Promise<GeneratedFile[]> {
  const file = meansFolder(to.output) ? join(to.output, `bulk-${compactTime(bulk.start)}.jsonl`) : to.output;
  await send(withProgress(bulk, to.reporter), file, to);
  return [{ file, events: bulk.events }];
}

export function meansFolder(output: string): boolean {
  return output !== STDOUT && (isFolder(output) || /[/\\]$/.test(output) || (!existsSync(output) && !extname(output)));
}

function* withProgress(bulk: BulkOptions, reporter: Reporter): Iterable<string> {
  let done = 0;
  for (const chunk of bulkEvents(bulk)) {
    yield chunk;
    done += EVENTS_PER_CHUNK;
    if (done % 100_000 === 0) reporter.progress(`Generated ${grouped(done)} of ${grouped(bulk.events)} events`);
  }
}

async function send(chunks: Iterable<string>, file: string, options: SaveOptions): Promise<void> {
  if (file !== STDOUT) return saveEvents(chunks, file, options);
  await pipeline(yieldingToSignals(chunks), process.stdout, { end: false, signal: options.signal }).catch(
    (error: unknown) => {
      // A reader such as `head` may leave early.
      if (codeOf(error) !== 'EPIPE') throw error;
    },
  );
}

/** Writes to stdout can be synchronous, so yield to the event loop between chunks, or Ctrl-C is never handled. */
async function* yieldingToSignals(chunks: Iterable<string>): AsyncIterable<string> {
  for (const chunk of chunks) yield await setImmediate(chunk);
}
