import type { Config } from '../../../config/config.js';
import type { Range } from '../../../support/ranges.js';
import type { JsonObject } from '../../values/json.js';
import type { PrometheusClient } from '../client.js';
import type { Episode } from '../episode.js';

export interface EvidenceRequest {
  client: PrometheusClient;
  config: Config;
  /** The time that this batch adds to the lake. No two batches overlap. An earlier `--since` brings earlier ones. */
  range: Range;
  /** Those that fired in the range, or whose end became known in it. One that lasts comes with each of its batches. */
  episodes: readonly Episode[];
  /** The labels that the server adds to the alerts that it sends, and that its own series lack. */
  externalLabels: Record<string, string>;
  /** To be changed in place: it is committed with the events, and given to the next batch. It is not masked. */
  memory: JsonObject;
  warn(message: string): void;
}

/** Native events to commit with a batch. If it throws `PrometheusUnavailable`, the whole batch is read again later. */
export async function fetchEvidence(_request: EvidenceRequest): Promise<JsonObject[]> {
  return [];
}
