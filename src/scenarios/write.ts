import { createHash, randomBytes } from 'node:crypto';
import { createReadStream, createWriteStream } from 'node:fs';
import { mkdir, rename, rm, stat } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { createGunzip, createGzip } from 'node:zlib';
import { AlertpipeError, codeOf, messageOf, UsageError } from '../support/errors.js';

/** Writes under a hidden name and renames, so that an ingest never sees half a file. A `.gz` name is compressed. */
export async function writeEvents(chunks: Iterable<string>, file: string, signal?: AbortSignal): Promise<void> {
  const temporary = join(dirname(file), `.${basename(file)}.${randomBytes(4).toString('hex')}.tmp`);
  try {
    await mkdir(dirname(file), { recursive: true });
    const output = createWriteStream(temporary, { highWaterMark: 1 << 20 });
    await (file.endsWith('.gz')
      ? pipeline(chunks, createGzip({ level: 1 }), output, { signal })
      : pipeline(chunks, output, { signal }));
    await rename(temporary, file);
  } catch (error) {
    // Report the write error, not a failure to clean up after it.
    await rm(temporary, { force: true }).catch(() => {});
    signal?.throwIfAborted();
    throw new AlertpipeError(
      `${file}: cannot write: ${messageOf(error)}. Check the path, its permissions and the disk.`,
    );
  }
}

export interface SaveOptions {
  /** Replace a file that holds other events. */
  force?: boolean;
  signal?: AbortSignal;
}

/** As `writeEvents`, but a file that holds these events is left as it is, and one that holds others is refused. */
export async function saveEvents(
  chunks: Iterable<string>,
  file: string,
  { force, signal }: SaveOptions,
): Promise<void> {
  const existing = await stat(file).catch(() => undefined);
  if (existing && !existing.isFile()) {
    throw new UsageError(`${file}: not a regular file. Give another name, or "--output -" for stdout.`);
  }
  if (!existing || force) return writeEvents(chunks, file, signal);
  if (!(await hasContent(file, chunks, signal))) {
    throw new UsageError(
      `${file}: already exists with other content. Move it away, or run generate with another --output or with --force.`,
    );
  }
}

async function hasContent(file: string, chunks: Iterable<string>, signal?: AbortSignal): Promise<boolean> {
  const [found, wanted] = [createHash('sha256'), createHash('sha256')];
  try {
    const input = createReadStream(file);
    await (file.endsWith('.gz')
      ? pipeline(input, createGunzip(), found, { signal })
      : pipeline(input, found, { signal }));
  } catch (error) {
    signal?.throwIfAborted();
    if (codeOf(error)?.startsWith('Z_')) return false;
    throw new AlertpipeError(`${file}: cannot read: ${messageOf(error)}. Check its permissions.`);
  }
  for (const chunk of chunks) wanted.update(chunk);
  return found.digest('hex') === wanted.digest('hex');
}
