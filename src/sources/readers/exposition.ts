import { decodeUtf8OrLegacy } from '../../support/encoding.js';
import type { RecordDecoder } from '../events/decoder.js';
import { MetricTypes, parseSample } from '../formats/prometheus/exposition.js';
import type { Ending, RecordReader } from './reader.js';

const NO_TIME = 'a sample with no timestamp took the time at which its file was last written, so keep that in a copy';
const REPEATED =
  'this series came earlier in the file, and neither sample has a timestamp. ' +
  'Save each scrape to a file of its own, or write a timestamp after each value';

/**
 * Prometheus's text format and OpenMetrics. Each sample becomes a record in the shape of a query's result, with its time.
 * An unchanged value in a file that each scrape rewrites is therefore a new record, and is not dropped as a repeat.
 */
export class ExpositionReader implements RecordReader {
  readonly acceptsUnterminatedLine = true;
  private readonly types = new MetricTypes();
  /** The series that have taken the file's time. */
  private readonly untimed = new Set<string>();

  /** `head` is the start of the file. */
  constructor(
    private readonly decoder: RecordDecoder,
    private readonly head: Buffer,
  ) {
    decoder.isTextLog = true;
  }

  resume(before: Buffer): void {
    for (const bytes of [this.head, before]) {
      const lines = decodeUtf8OrLegacy(bytes, this.decoder.config.encoding).split('\n');
      for (const line of lines) this.types.note(line.trim());
    }
  }

  read(bytes: Buffer, firstLine: number, ending: Ending): number {
    const end = ending === 'end' ? bytes.length : bytes.lastIndexOf(0x0a) + 1;
    for (let start = 0, next = 0, line = firstLine; start < end; start = next, line++) {
      next = bytes.indexOf(0x0a, start) + 1 || end;
      const text = this.decoder.decode(bytes.subarray(start, next), line);
      if (text.startsWith('#')) {
        this.types.note(text);
        this.decoder.takeHeader(line);
      } else if (text !== '') {
        const fault = this.takeSample(text, line);
        if (fault) this.decoder.reject(text, line, fault);
      }
    }
    return end;
  }

  /** Returns the reason, if the line must be rejected. */
  private takeSample(text: string, line: number): string | undefined {
    const { decoder } = this;
    const sample = parseSample(text);
    if (typeof sample === 'string') return sample;
    const { metric, value, epochSeconds, exemplar } = sample;
    if (epochSeconds === undefined) {
      const series = JSON.stringify(metric);
      if (this.untimed.has(series)) return REPEATED;
      this.untimed.add(series);
      decoder.warn(NO_TIME);
    }
    const record = {
      metric,
      value: [epochSeconds ?? Math.floor(decoder.modifiedAt) / 1000, value],
      type: this.types.isCounter(metric) ? 'counter' : 'gauge',
      ...(exemplar && { exemplar }),
    };
    decoder.takeRecord(record, JSON.stringify(record), line, line);
    return undefined;
  }
}
