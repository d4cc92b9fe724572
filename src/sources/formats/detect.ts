import { createRequire } from 'node:module';
import type picomatch from 'picomatch';
import type { IngestConfig } from '../../config/config.js';
import type { Mapping } from '../../config/mapping.js';
import type { JsonObject } from '../values/json.js';
import type { Format } from './format.js';
import { FORMATS } from './index.js';
import { mappingFormat } from './mapping.js';
import { nativeFormat } from './native.js';
import { type SeriesSource, seriesFormat } from './series.js';

/** Decides which format a record is in. */
export class Interpreter {
  /** The mappings that may apply to the present source. */
  mappings: Mapping[] = [];
  private candidates: Format[] = [];
  private readonly builtIn: Format[];
  private readonly own: Map<Mapping, Format>;
  private readonly matchers = new Map<Mapping, (source: string) => boolean>();
  private readonly forced: Format | undefined;

  constructor(
    private readonly config: IngestConfig,
    source: SeriesSource,
  ) {
    this.builtIn = [...FORMATS, seriesFormat(config.metric, source)];
    this.own = new Map(
      config.mappings.filter(({ pattern }) => !pattern).map((mapping) => [mapping, mappingFormat(mapping)]),
    );
    this.forced = [...this.own.values(), nativeFormat, ...this.builtIn].find(({ name }) => name === config.format);
    for (const mapping of config.mappings) {
      if (!mapping.files) continue;
      const match: typeof picomatch = createRequire(import.meta.url)('picomatch');
      const matches = match([mapping.files, `**/${mapping.files}`], { dot: true });
      this.matchers.set(mapping, (source) =>
        matches(source.replaceAll('\\', '/').replace(/^kafka:\/\/(.*)\/\d+$/, '$1')),
      );
    }
  }

  begin(source: string): void {
    this.mappings = this.config.mappings.filter(
      (mapping) => mapping.name === this.config.format || (this.matchers.get(mapping)?.(source) ?? true),
    );
    const own = (forFiles: boolean) =>
      this.mappings.flatMap((mapping) => (Boolean(mapping.files) === forFiles ? (this.own.get(mapping) ?? []) : []));
    this.candidates = this.forced ? [this.forced] : [...own(true), nativeFormat, ...own(false), ...this.builtIn];
  }

  /** Whether a record that looks native is read as such. */
  get prefersNative(): boolean {
    return this.candidates[0] === nativeFormat;
  }

  formatOf(record: JsonObject): Format | undefined {
    return this.forced ?? this.candidates.find((format) => format.recognizes(record));
  }
}
