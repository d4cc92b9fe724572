/** Where long work says what it is doing. The CLI writes all of it to stderr. */
export interface Reporter {
  /** Passing state: each call replaces the last. */
  progress(message: string): void;
  note(message: string): void;
  warn(message: string): void;
}

export const silentReporter: Reporter = { progress() {}, note() {}, warn() {} };
