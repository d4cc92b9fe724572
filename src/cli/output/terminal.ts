import type { Reporter } from '../../support/reporter.js';
import { printable, shorten } from '../../support/text.js';

const CLEAR_LINE = '\r\x1b[K';
const REDRAW_MILLISECONDS = 100;

/** Writes to stderr. Progress shows only on a terminal, on one line that anything else clears. */
export class TerminalReporter implements Reporter {
  private shown = '';
  private shownAt = 0;

  constructor(private readonly stream: NodeJS.WriteStream) {}

  progress(message: string): void {
    const isSameStep = message.split(':')[0] === this.shown.split(':')[0];
    if (!this.stream.isTTY || (isSameStep && performance.now() - this.shownAt < REDRAW_MILLISECONDS)) return;
    [this.shown, this.shownAt] = [message, performance.now()];
    this.stream.write(CLEAR_LINE + shorten(printable(message), (this.stream.columns || 80) - 1));
  }

  note(message: string): void {
    this.clear();
    this.stream.write(`${printable(message)}\n`);
  }

  warn(message: string): void {
    this.note(`warning: ${message}`);
  }

  clear(): void {
    if (this.shown) this.stream.write(CLEAR_LINE);
    this.shown = '';
  }
}
