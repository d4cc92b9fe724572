export interface StoredFile {
  /** Relative to the storage's root, with forward slashes. */
  path: string;
  size: number;
  /** Epoch milliseconds. */
  modifiedAt: number;
}

/** The few operations that a lake needs of a file system or an object store. Paths are relative to its root. */
export interface Storage {
  /** The address by which an engine, or a user, finds `path`. */
  locate(path: string): string;
  /** Names of the files and folders directly in `folder`; none if it does not exist. */
  names(folder: string): Promise<string[]>;
  /** Every file at any depth below `folder`. */
  walk(folder: string): Promise<StoredFile[]>;
  stat(path: string): Promise<StoredFile | undefined>;
  read(path: string): Promise<Uint8Array | undefined>;
  /** Creates the file whole and durably, or returns false because it exists. */
  putIfAbsent(path: string, content: Uint8Array | string): Promise<boolean>;
  /** Creates or replaces the file, whole and durably. */
  put(path: string, content: Uint8Array | string): Promise<void>;
  /** Makes files that an engine wrote at `locate(path)` durable. */
  seal(paths: readonly string[]): Promise<void>;
  /** A file that is already gone is no error. */
  delete(path: string): Promise<void>;
}
