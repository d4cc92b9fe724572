import { randomBytes } from 'node:crypto';
import { createWriteStream } from 'node:fs';
import { mkdir, rename, rm } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';

/** Writes under a hidden name and renames, so that an ingest never sees half a file. A `.gz` name is compressed. */
export async function writeEvents(chunks: Iterable<string>, file: string): Promise<void> {
  const draft = join(dirname(file), `.${basename(file)}.${randomBytes(4).toString('hex')}.tmp`);
  await mkdir(dirname(file), { recursive: true });
  try {
    const output = createWriteStream(draft, { highWaterMark: 1 << 20 });
    await (file.endsWith('.gz') ? pipeline(chunks, createGzip({ level: 1 }), output) : pipeline(chunks, output));
    await rename(draft, file);
  } finally {
    await rm(draft, { force: true });
  }
}
