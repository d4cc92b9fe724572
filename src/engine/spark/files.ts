import { randomUUID } from 'node:crypto';
import { mkdir, readdir, rename, rm, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { asyncBufferFromFile, type FileMetaData, parquetMetadataAsync } from 'hyparquet';
import type { WriteTarget, WrittenFile } from '../engine.js';

/* Reads the Parquet footers of a Spark job's output, never its rows. */

export async function countRows(folder: string): Promise<number> {
  return (await partsIn(folder)).reduce((sum, { footer }) => sum + Number(footer.num_rows), 0);
}

/** Moves a finished job's files into the table's folder: all of them, or none. */
export async function moveIntoTable(from: string, target: WriteTarget): Promise<WrittenFile[]> {
  const moved: WrittenFile[] = [];
  try {
    for (const { part, footer } of await partsIn(from)) {
      if (footer.num_rows === 0n) continue;
      const folders = target.partition
        ? Object.entries(target.partition).map((pair) => pair.join('='))
        : part.split('/').slice(0, -1);
      const path = [...folders, `part-${randomUUID()}.parquet`].join('/');
      const { size } = await stat(join(from, part));
      await mkdir(dirname(join(target.folder, path)), { recursive: true });
      await rename(join(from, part), join(target.folder, path));
      const partitionValues = Object.fromEntries(folders.map((folder) => folder.split('=')));
      moved.push({ path, size, partitionValues, stats: statsOf(footer, target) });
    }
    return moved;
  } catch (error) {
    for (const { path } of moved) await rm(join(target.folder, path), { force: true });
    throw error;
  }
}

async function partsIn(folder: string): Promise<{ part: string; footer: FileMetaData }[]> {
  const parts = [];
  // An aborted task may have left files under `_temporary`.
  for (const part of await readdir(folder, { recursive: true })) {
    if (/(^|\/)[_.]/.test(part) || !part.endsWith('.parquet')) continue;
    parts.push({ part, footer: await parquetMetadataAsync(await asyncBufferFromFile(join(folder, part))) });
  }
  return parts;
}

function statsOf({ num_rows, row_groups }: FileMetaData, { indexed }: WriteTarget): WrittenFile['stats'] {
  const stats: WrittenFile['stats'] = { numRecords: Number(num_rows), minValues: {}, maxValues: {}, nullCount: {} };
  for (const name of indexed) {
    const chunks = row_groups.map(
      ({ columns }) => columns.find(({ meta_data }) => meta_data?.path_in_schema[0] === name)?.meta_data?.statistics,
    );
    if (chunks.every((chunk) => chunk?.null_count !== undefined))
      stats.nullCount[name] = chunks.reduce((sum, chunk) => sum + Number(chunk?.null_count), 0);
    // The built-in tables index only times and text, and both sort as their bytes do.
    const bounds = chunks
      .flatMap((chunk) => [chunk?.min_value, chunk?.max_value])
      .map((bound) => (bound instanceof Date ? bound.toISOString() : bound));
    if (!bounds.every((bound) => typeof bound === 'string')) continue;
    bounds.sort((left, right) => Buffer.compare(Buffer.from(left), Buffer.from(right)));
    [stats.minValues[name], stats.maxValues[name]] = [bounds[0], bounds.at(-1)];
  }
  return stats;
}
