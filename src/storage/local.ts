import { randomUUID } from 'node:crypto';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { link, mkdir, open, rename, rmdir, unlink } from 'node:fs/promises';
import { basename, dirname, join, posix, resolve, sep } from 'node:path';
import { AlertpipeError, codeOf } from '../support/errors.js';
import { fileFailure } from './failure.js';
import { inParallel } from './parallel.js';
import type { Storage, StoredFile } from './storage.js';

const LINKS_UNAVAILABLE = new Set(['EPERM', 'ENOTSUP', 'EOPNOTSUPP', 'ENOSYS', 'EXDEV']);
const FOLDER_SYNC_UNAVAILABLE = new Set(['EINVAL', 'ENOTSUP', 'EISDIR', 'EPERM', 'EACCES']);
const PARALLEL_SYNCS = 16;

/** A folder on this machine. Reads are synchronous inside: they are small, and the thread pool would cost more. */
export class LocalStorage implements Storage {
  readonly #root: string;

  constructor(absoluteRoot: string) {
    this.#root = resolve(absoluteRoot);
  }

  locate(path: string): string {
    return join(this.#root, path);
  }

  async names(folder: string): Promise<string[]> {
    return this.#reading(folder, (address) => readdirSync(address).sort()) ?? [];
  }

  async walk(folder: string): Promise<StoredFile[]> {
    const files: StoredFile[] = [];
    const folders = [folder];
    for (const current of folders) {
      for (const entry of this.#reading(current, (address) => readdirSync(address, { withFileTypes: true })) ?? []) {
        const path = posix.join(current, entry.name);
        if (entry.isDirectory()) folders.push(path);
        const file = entry.isDirectory() ? undefined : await this.stat(path);
        if (file) files.push(file);
      }
    }
    return files.sort((a, b) => (a.path < b.path ? -1 : 1));
  }

  async stat(path: string): Promise<StoredFile | undefined> {
    const stats = this.#reading(path, (address) => statSync(address, { throwIfNoEntry: false }));
    return stats?.isFile() ? { path, size: stats.size, modifiedAt: Math.floor(stats.mtimeMs) } : undefined;
  }

  async read(path: string): Promise<Uint8Array | undefined> {
    return this.#reading(path, (address) => readFileSync(address));
  }

  putIfAbsent(path: string, content: Uint8Array | string): Promise<boolean> {
    return this.#publish(path, content, linkIfAbsent);
  }

  async put(path: string, content: Uint8Array | string): Promise<void> {
    await this.#publish(path, content, (temporary, file) => rename(temporary, file).then(() => true));
  }

  async seal(paths: readonly string[]): Promise<void> {
    const files = paths.map((path) => this.locate(path));
    await syncAll(files, syncFile);
    await syncAll([...new Set(files.flatMap((file) => [...this.#foldersAbove(file), this.#root]))], syncFolder);
  }

  /** Also removes the folders that this leaves empty, as an object store would. */
  async delete(path: string): Promise<void> {
    const file = this.locate(path);
    try {
      await unlink(file);
    } catch (error) {
      if (codeOf(error) !== 'ENOENT') throw fileFailure('delete', file, error);
    }
    try {
      for (const folder of this.#foldersAbove(file)) await rmdir(folder);
    } catch {
      // The folder holds other files.
    }
  }

  /** The file's parent folders, nearest first, without the root. */
  #foldersAbove(file: string): string[] {
    const folders = [];
    for (let folder = dirname(file); folder.startsWith(this.#root + sep); folder = dirname(folder))
      folders.push(folder);
    return folders;
  }

  #reading<T>(path: string, read: (address: string) => T): T | undefined {
    try {
      return read(this.locate(path));
    } catch (error) {
      if (codeOf(error) === 'ENOENT') return undefined;
      throw fileFailure('read', this.locate(path), error);
    }
  }

  /** The content is complete and on disk before `giveName` makes it visible. */
  async #publish(path: string, content: Uint8Array | string, giveName: typeof linkIfAbsent): Promise<boolean> {
    const file = this.locate(path);
    const temporary = join(dirname(file), `.${basename(file)}.${randomUUID()}.tmp`);
    try {
      await makeFolder(dirname(file));
      await writeDurably(temporary, content);
      if (!(await giveName(temporary, file))) return false;
      await syncFolder(dirname(file));
      return true;
    } catch (error) {
      throw fileFailure('write', file, error);
    } finally {
      await unlink(temporary).catch(() => {});
    }
  }
}

/** A rename would overwrite, and an exclusive open would show readers half a file. */
async function linkIfAbsent(temporary: string, file: string): Promise<boolean> {
  try {
    await link(temporary, file);
    return true;
  } catch (error) {
    const code = codeOf(error) ?? '';
    if (code === 'EEXIST') return false;
    if (!LINKS_UNAVAILABLE.has(code)) throw error;
    throw new AlertpipeError(
      `Cannot write ${file} (${code}): its file system has no hard links, which atomic commits need. ` +
        'Put the lake on one that has them, such as ext4, XFS, APFS, NTFS or NFS.',
    );
  }
}

async function makeFolder(folder: string): Promise<void> {
  const firstMade = await mkdir(folder, { recursive: true });
  if (firstMade === undefined) return;
  for (let made = folder; made.length >= firstMade.length; made = dirname(made)) await syncFolder(dirname(made));
}

async function writeDurably(file: string, content: Uint8Array | string): Promise<void> {
  const handle = await open(file, 'wx');
  try {
    await handle.writeFile(content);
    await handle.sync();
  } finally {
    await handle.close();
  }
}

async function syncFile(file: string): Promise<void> {
  // Windows flushes only what is open for writing.
  const handle = await open(file, process.platform === 'win32' ? 'r+' : 'r');
  await handle.sync().finally(() => handle.close());
}

async function syncFolder(folder: string): Promise<void> {
  try {
    await syncFile(folder);
  } catch (error) {
    if (!FOLDER_SYNC_UNAVAILABLE.has(codeOf(error) ?? '')) throw error;
  }
}

function syncAll(addresses: readonly string[], sync: (address: string) => Promise<void>): Promise<void> {
  const syncOne = (address: string) =>
    sync(address).catch((error) => Promise.reject(fileFailure('save', address, error)));
  return inParallel(addresses, syncOne, PARALLEL_SYNCS);
}
