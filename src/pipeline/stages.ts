import type { Layer } from '../config/config.js';
import type { TableSummary } from '../lake/summary.js';
import type { NotifySummary } from '../notify/index.js';
import type { AnalyzeSummary } from './analyze/index.js';
import type { IngestSummary } from './ingest/index.js';

export const STAGES = ['ingest', 'dedup', 'correlate', 'analyze'] as const;
export type Stage = (typeof STAGES)[number];

export const LAYER_OF: Record<Stage, Layer> = {
  ingest: 'bronze',
  dedup: 'silver',
  correlate: 'gold',
  analyze: 'platinum',
};

export interface RunSummary {
  ingest?: IngestSummary;
  /** By name, the tables that the stages keep up to date. */
  tables: Record<string, TableSummary>;
  analyze?: AnalyzeSummary;
  /** Null with no webhook. */
  notify?: NotifySummary | null;
  /** Under `--engine spark`: where the tables of these stages are computed. */
  spark?: { server: string; on_spark: string[]; local: string[] };
}
