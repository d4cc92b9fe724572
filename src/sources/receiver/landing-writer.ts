import { fileFailure } from '../../storage/failure.js';
import { HttpError } from './http-error.js';
import { LandingFile } from './landing-file.js';
import { removeUnfinished, writeWholeFile } from './whole-file.js';

interface Waiting {
  line: Buffer;
  resolve(): void;
  reject(error: unknown): void;
}

/** Appends lines durably. Those that arrive during one fsync share the next. */
export class LandingWriter {
  private file: LandingFile | undefined;
  private waiting: Waiting[] = [];
  private flushing: Promise<void> | undefined;

  constructor(private readonly folder: string) {}

  /** Fails now if the folder cannot be written, not at the first alert. */
  async check(): Promise<void> {
    const file = await LandingFile.create(this.folder).catch((error) => Promise.reject(this.failure(error)));
    await file.close();
    await removeUnfinished(this.folder).catch(() => {});
  }

  /** Resolves once the line is on disk. */
  append(line: Buffer): Promise<void> {
    return new Promise((resolve, reject) => {
      this.waiting.push({ line, resolve, reject });
      this.flushing ??= this.flush();
    });
  }

  /** Resolves once all the lines are on disk, in a file of their own. If making one of them fails, none is stored. */
  async writeFile(lines: Iterable<Buffer>): Promise<void> {
    await writeWholeFile(this.folder, lines).catch((error) => {
      throw error instanceof HttpError ? error : this.failure(error);
    });
  }

  async close(): Promise<void> {
    await this.flushing;
    await this.closeFile();
  }

  private async flush(): Promise<void> {
    while (this.waiting.length > 0) {
      const group = this.waiting.splice(0);
      const { saved, error } = await this.write(group.map(({ line }) => line)).catch((error) => ({ saved: 0, error }));
      for (const { resolve } of group.slice(0, saved)) resolve();
      for (const { reject } of group.slice(saved)) reject(this.failure(error));
    }
    this.flushing = undefined;
  }

  private async write(lines: Buffer[]): ReturnType<LandingFile['append']> {
    if (!(await this.file?.isWritable())) await this.closeFile();
    this.file ??= await LandingFile.create(this.folder);
    return this.file.append(lines);
  }

  private async closeFile(): Promise<void> {
    await this.file?.close();
    this.file = undefined;
  }

  private failure(error: unknown): unknown {
    return fileFailure('write to', this.folder, error);
  }
}
