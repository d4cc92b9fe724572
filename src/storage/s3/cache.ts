import { createHash, randomUUID } from 'node:crypto';
import { existsSync, linkSync, mkdirSync, readdirSync, renameSync, rmSync, statSync, utimesSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { dirname, join, relative, sep } from 'node:path';
import { AlertpipeError, codeOf } from '../../support/errors.js';
import { acquireLock, type Lock } from '../lock.js';
import type { LocalCopies } from '../storage.js';
import { inParallel } from './bucket.js';

/*
 * `objects/` is shared by all processes and kept within its size. An engine reads and writes only in `runs/<id>/`,
 * which is one process's own and holds hard links. So eviction can never take a file from work that is using it.
 * Delta never changes a data file, so a copy cannot be stale.
 */

export interface Origin {
  /** The URL below which the files lie, ending in a slash. */
  url: string;
  /** Tells apart servers that have buckets of one name. */
  server: string;
  /** False if there is no such file. */
  download(path: string, file: string): Promise<boolean>;
}

export class Cache implements LocalCopies {
  private readonly objects: string;
  private readonly own: string;
  private lock: Promise<Lock> | undefined;
  private clock = 0;
  /** When each piece of running work began, by `clock`. */
  private readonly running = new Set<number>();
  /** When each file that S3 also has was last asked for. */
  private readonly used = new Map<string, number>();
  private readonly arriving = new Map<string, Promise<void>>();
  private hasGrown = true;

  constructor(
    folder: string,
    private readonly limit: number,
    private readonly origin: Origin,
  ) {
    this.objects = join(folder, 'objects');
    this.own = join(folder, 'runs', randomUUID());
  }

  place(address: string): string {
    const { url } = this.origin;
    const file = address.startsWith(url) ? join(this.own, address.slice(url.length)) : undefined;
    if (file?.startsWith(this.own + sep)) return file;
    if (!file && !address.startsWith('s3:')) return address;
    throw new AlertpipeError(`Cannot read ${address}: it lies outside the lake ${url}. Copy its table into the lake.`);
  }

  async hold(): Promise<() => Promise<void>> {
    const began = ++this.clock;
    this.running.add(began);
    try {
      this.lock ??= this.moveIn();
      await this.lock;
    } catch (error) {
      this.running.delete(began);
      this.lock = undefined;
      throw error;
    }
    return () => this.release(began);
  }

  async fetch(files: readonly string[]): Promise<void> {
    const ours = files.filter((file) => file.startsWith(this.own + sep));
    for (const file of ours) if (this.used.has(file)) this.used.set(file, this.clock);
    await inParallel(
      ours.filter((file) => !existsSync(file)),
      (file) => {
        const arrival = this.arriving.get(file) ?? this.bring(file).finally(() => this.arriving.delete(file));
        this.arriving.set(file, arrival);
        return arrival;
      },
    );
  }

  /** Whether the file was written here and S3 does not have it yet. */
  isUnsent(file: string): boolean {
    return !this.used.has(file) && existsSync(file);
  }

  /** Offers a file that S3 has to later runs. */
  async keep(file: string): Promise<void> {
    // Else a power cut could leave later runs a copy that is only partly there.
    const handle = await open(file, 'r+');
    await handle.sync().finally(() => handle.close());
    this.used.set(file, this.clock);
    this.hasGrown = true;
    try {
      linkSync(file, this.shared(file));
    } catch {
      // Another process was first, or the disk has no hard links. Either way this copy serves.
    }
  }

  private async bring(file: string): Promise<void> {
    mkdirSync(dirname(file), { recursive: true });
    try {
      utimesSync(this.shared(file), new Date(), new Date());
      linkSync(this.shared(file), file);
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
    await this.keep(file);
  }

  private pathOf(file: string): string {
    return relative(this.own, file).replaceAll(sep, '/');
  }

  private shared(file: string): string {
    const { server, url } = this.origin;
    return join(
      this.objects,
      createHash('sha256')
        .update(`${server} ${url}${this.pathOf(file)}`)
        .digest('hex'),
    );
  }

  /** Takes our folder, and clears away those of processes that died. */
  private async moveIn(): Promise<Lock> {
    const runs = dirname(this.own);
    for (const folder of [this.objects, runs]) mkdirSync(folder, { recursive: true, mode: 0o700 });
    for (const name of readdirSync(runs).filter((each) => !each.endsWith('.lock'))) {
      const folder = join(runs, name);
      const lock = await acquireLock(`${folder}.lock`, { timeout: 0 }).catch(() => undefined);
      if (!lock) continue;
      rmSync(folder, { recursive: true, force: true });
      await lock.release();
      rmSync(`${folder}.lock`, { force: true });
    }
    const lock = await acquireLock(`${this.own}.lock`, { timeout: 10_000 });
    mkdirSync(this.own, { recursive: true });
    process.once('exit', () => {
      for (const path of [this.own, `${this.own}.lock`]) rmSync(path, { recursive: true, force: true });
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
    // What is left was written and never committed.
    if (this.running.size === 0)
      for (const name of readdirSync(this.own)) rmSync(join(this.own, name), { recursive: true, force: true });
    if (this.hasGrown) this.evict();
  }

  /** The least recently used go first. */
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
