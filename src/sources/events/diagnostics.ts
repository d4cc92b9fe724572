import type { CleanEvent } from './event.js';

const EXAMPLES = 5;
const PREVIEWED_FILES = 20;
const PREVIEWED_EVENTS = 3;

export interface RejectExample {
  file: string;
  line: number;
  reason: string;
}

export interface Preview {
  file: string;
  formats: string[];
  first_events: CleanEvent[];
}

/** Counts, warnings and examples for the run's summary. Only the first few warnings and examples are kept. */
export class Diagnostics {
  /** Event counts by format. */
  readonly formats: Record<string, number> = {};
  readonly previews = new Map<string, Preview>();
  readonly rejects: RejectExample[] = [];
  /** Each warning, with the file and line where it first arose. */
  readonly warnings = new Map<string, string>();
  private latest: Preview | undefined;

  count(file: string, format: string, events: number, example?: CleanEvent): void {
    this.formats[format] = (this.formats[format] ?? 0) + events;
    if (this.latest?.file !== file) {
      this.latest = this.previews.get(file) ?? { file, formats: [], first_events: [] };
      if (this.previews.size < PREVIEWED_FILES) this.previews.set(file, this.latest);
    }
    const { formats, first_events } = this.latest;
    if (!formats.includes(format)) formats.push(format);
    if (example && first_events.length < PREVIEWED_EVENTS) first_events.push(example);
  }

  /** Whether this file's preview has room for another event. */
  wantsExample(file: string): boolean {
    const preview = this.previews.get(file);
    return preview ? preview.first_events.length < PREVIEWED_EVENTS : this.previews.size < PREVIEWED_FILES;
  }

  reject(example: RejectExample): void {
    if (this.rejects.length < EXAMPLES) this.rejects.push(example);
  }

  warn(message: string, place: string): void {
    if (this.warnings.size < 2 * EXAMPLES && !this.warnings.has(message)) this.warnings.set(message, place);
  }
}
