import type { Millis } from '../support/time.js';

export interface StoredFile {
  /** Relative to the storage's root, with forward slashes. */
  path: string;
  size: number;
  modifiedAt: Millis;
}

/** A local cache of a remote store, for engines that can read and write only local files. */
export interface LocalCopies {
  /** The local path for an address from `Storage.locate`. */
  place(address: string): string;
  /** Downloads whichever of these local paths are missing. */
  fetch(paths: readonly string[]): Promise<void>;
  /** Pins every file fetched or written from now on, until the returned function is called. */
  hold(): Promise<() => Promise<void>>;
}

/** The few operations that a lake needs of a file system or an object store. Paths are relative to its root. */
export interface Storage {
  /** Absent if the files are on this machine. */
  readonly copies?: LocalCopies;
  /** The address by which an engine, or a user, finds `path`. */
  locate(path: string): string;
  /** Names of the files and folders directly in `folder`; none if it does not exist. */
  names(folder: string): Promise<string[]>;
  /** Every file at any depth below `folder`. */
  walk(folder: string): Promise<StoredFile[]>;
  /** Undefined for a folder, as for a file that does not exist. */
  stat(path: string): Promise<StoredFile | undefined>;
  read(path: string): Promise<Uint8Array | undefined>;
  /**
   * Creates the file whole and durably, or returns false because it exists. After an error the file is whole or
   * absent, and only reading it tells which.
   */
  putIfAbsent(path: string, content: Uint8Array | string): Promise<boolean>;
  /** Creates or replaces the file, whole and durably. */
  put(path: string, content: Uint8Array | string): Promise<void>;
  /** Makes files that an engine wrote at `locate(path)` durable. */
  seal(paths: readonly string[]): Promise<void>;
  /** A file that is already gone is no error. */
  delete(path: string): Promise<void>;
}

/** Whether this is the temporary file of a write, perhaps a killed one. Delta readers skip names that begin with a dot. */
export function isTemporaryName(name: string): boolean {
  return name.startsWith('.') && name.endsWith('.tmp');
}
