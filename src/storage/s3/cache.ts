import { createHash, randomUUID } from 'node:crypto';
import { existsSync, linkSync, mkdirSync, readdirSync, renameSync, rmSync, statSync, utimesSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { dirname, join, relative, sep } from 'node:path';
import { AlertpipeError, codeOf } from '../../support/errors.js';
import { acquireLock, type Lock } from '../lock.js';
import { inParallel } from '../parallel.js';
import type { LocalCopies } from '../storage.js';

/*
 * `objects/` is shared by all processes and kept within its size. An engine reads and writes only in `runs/<id>/`,
 * which belongs to one process and holds hard links, so eviction never removes a file that is in use.
 * Delta never changes a data file, so a copy cannot be stale.
 */

export interface Origin {
  /** The URL below which the files lie, ending in a slash. */
  url: string;
  /** The endpoint, which distinguishes buckets of the same name on different servers. */
  server: string;
  /** False if there is no such file. */
  download(path: string, file: string): Promise<boolean>;
}

export const sha256 = (text: string) => createHash('sha256').update(text).digest('hex');

export class Cache implements LocalCopies {
  private readonly objects: string;
  private readonly runFolder: string;
  private lock: Promise<Lock> | undefined;
  private clock = 0;
  /** The `clock` value at which each unreleased `hold` began. */
  private readonly running = new Set<number>();
  /** The `clock` value at the last use of each local file that S3 also has. */
  private readonly used = new Map<string, number>();
  private readonly downloading = new Map<string, Promise<void>>();
  private hasGrown = true;

  constructor(
    folder: string,
    private readonly limit: number,
    private readonly origin: Origin,
  ) {
    this.objects = join(folder, 'objects');
    this.runFolder = join(folder, 'runs', randomUUID());
  }

  place(address: string): string {
    const { url } = this.origin;
    const file = address.startsWith(url) ? join(this.runFolder, address.slice(url.length)) : undefined;
    if (file?.startsWith(this.runFolder + sep)) return file;
    if (!file && !address.startsWith('s3:')) return address;
    throw new AlertpipeError(`Cannot read ${address}: it lies outside the lake ${url}. Copy its table into the lake.`);
  }

  async hold(): Promise<() => Promise<void>> {
    const began = ++this.clock;
    this.running.add(began);
    try {
      this.lock ??= this.createRunFolder();
      await this.lock;
    } catch (error) {
      this.running.delete(began);
      this.lock = undefined;
      throw error;
    }
    return () => this.release(began);
  }

  async fetch(files: readonly string[]): Promise<void> {
    const cached = files.filter((file) => file.startsWith(this.runFolder + sep));
    for (const file of cached) if (this.used.has(file)) this.used.set(file, this.clock);
    await inParallel(
      cached.filter((file) => !existsSync(file)),
      (file) => {
        const download =
          this.downloading.get(file) ?? this.linkOrDownload(file).finally(() => this.downloading.delete(file));
        this.downloading.set(file, download);
        return download;
      },
    );
  }

  /** Whether the file was written here and S3 does not have it yet. */
  needsUpload(file: string): boolean {
    return !this.used.has(file) && existsSync(file);
  }

  /** Adds a file that S3 also has to the shared cache, for later runs. */
  async share(file: string): Promise<void> {
    // Without a sync, a power cut could leave a truncated copy in the cache.
    const handle = await open(file, 'r+');
    await handle.sync().finally(() => handle.close());
    this.used.set(file, this.clock);
    this.hasGrown = true;
    try {
      linkSync(file, this.sharedPath(file));
    } catch {
      // Another process added it first, or the disk has no hard links. This run's copy works either way.
    }
  }

  private async linkOrDownload(file: string): Promise<void> {
    mkdirSync(dirname(file), { recursive: true });
    try {
      utimesSync(this.sharedPath(file), new Date(), new Date());
      linkSync(this.sharedPath(file), file);
      this.used.set(file, this.clock);
      return;
    } catch (error) {
      if (codeOf(error) !== 'ENOENT') throw error;
    }
    const [path, partial] = [this.pathOf(file), `${file}.part`];
    if (!(await this.origin.download(path, partial))) {
      throw new AlertpipeError(
        `The data file ${this.origin.url}${path} is missing. If it is of an old version, or maintain ran meanwhile, ` +
          'it was vacuumed: run again on a later one. Otherwise restore it from a backup.',
      );
    }
    renameSync(partial, file);
    await this.share(file);
  }

  private pathOf(file: string): string {
    return relative(this.runFolder, file).replaceAll(sep, '/');
  }

  private sharedPath(file: string): string {
    const { server, url } = this.origin;
    return join(this.objects, sha256(`${server} ${url}${this.pathOf(file)}`));
  }

  /** Creates and locks this process's folder, and removes those of dead processes. */
  private async createRunFolder(): Promise<Lock> {
    const runs = dirname(this.runFolder);
    for (const folder of [this.objects, runs]) mkdirSync(folder, { recursive: true, mode: 0o700 });
    for (const name of readdirSync(runs).filter((each) => !each.endsWith('.lock'))) {
      const folder = join(runs, name);
      const lock = await acquireLock(`${folder}.lock`, { timeout: 0 }).catch(() => undefined);
      if (!lock) continue;
      rmSync(folder, { recursive: true, force: true });
      await lock.release();
      rmSync(`${folder}.lock`, { force: true });
    }
    const lock = await acquireLock(`${this.runFolder}.lock`, { timeout: 10_000 });
    mkdirSync(this.runFolder, { recursive: true });
    process.once('exit', () => {
      for (const path of [this.runFolder, `${this.runFolder}.lock`]) rmSync(path, { recursive: true, force: true });
    });
    return lock;
  }

  private async release(began: number): Promise<void> {
    this.running.delete(began);
    const oldest = Math.min(...this.running);
    for (const [file, usedAt] of this.used) {
      if (usedAt >= oldest) continue;
      this.used.delete(file);
      rmSync(file, { force: true });
    }
    // Any file that remains was written but never committed.
    if (this.running.size === 0)
      for (const name of readdirSync(this.runFolder))
        rmSync(join(this.runFolder, name), { recursive: true, force: true });
    if (this.hasGrown) this.evict();
  }

  /** Deletes the least recently used copies until the cache fits its limit. */
  private evict(): void {
    this.hasGrown = false;
    const copies = readdirSync(this.objects).flatMap((name) => {
      const stats = statSync(join(this.objects, name), { throwIfNoEntry: false });
      return stats ? [{ name, size: stats.size, usedAt: stats.mtimeMs }] : [];
    });
    let total = 0;
    for (const { name, size } of copies.sort((a, b) => b.usedAt - a.usedAt)) {
      total += size;
      if (total > this.limit) rmSync(join(this.objects, name), { force: true });
    }
  }
}
