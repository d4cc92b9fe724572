import { bronzeEvents } from './bronze-events.js';
import { bronzeRejects } from './bronze-rejects.js';
import { goldIncidents } from './gold-incidents.js';
import { platinumAnswers } from './platinum-answers.js';
import { platinumIncidents } from './platinum-incidents.js';
import { silverAlerts } from './silver-alerts.js';
import type { Derivation, DerivedTable, Table } from './table.js';

/** The tables of each stage, each after those that it reads. */
export const STAGE_TABLES = {
  dedup: [silverAlerts],
  correlate: [goldIncidents],
} satisfies Record<string, DerivedTable[]>;

export const DERIVED_TABLES: readonly Derivation[] = [...Object.values(STAGE_TABLES).flat(), platinumIncidents];

export const TABLES: readonly Table[] = [bronzeEvents, bronzeRejects, ...DERIVED_TABLES, platinumAnswers];
