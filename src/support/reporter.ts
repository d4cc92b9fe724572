/** Where long work says what it is doing. The CLI writes all of it to stderr. */
export interface Reporter {
  /** A status line, which each call replaces. */
  progress(message: string): void;
  note(message: string): void;
  warn(message: string): void;
}

export const silentReporter: Reporter = { progress() {}, note() {}, warn() {} };
