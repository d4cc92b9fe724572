import { bronzeEvents } from './bronze-events.js';
import { bronzeRejects } from './bronze-rejects.js';
import { goldAnomalies } from './gold-anomalies.js';
import { goldEntities } from './gold-entities.js';
import { goldEntitySnapshots } from './gold-entity-snapshots.js';
import { goldGroupMembers } from './gold-group-members.js';
import { goldIncidentGroups } from './gold-incident-groups.js';
import { goldIncidents } from './gold-incidents.js';
import { goldLogPatterns } from './gold-log-patterns.js';
import { goldMetrics1hour } from './gold-metrics-1hour.js';
import { goldMetrics1min } from './gold-metrics-1min.js';
import { goldMetricsCurrent } from './gold-metrics-current.js';
import { goldOperationSteps } from './gold-operation-steps.js';
import { goldRelations } from './gold-relations.js';
import { goldServiceFlowEdges } from './gold-service-flow-edges.js';
import { goldSuspects } from './gold-suspects.js';
import { pipelineQuality } from './pipeline-quality.js';
import { pipelineRuns } from './pipeline-runs.js';
import { platinumAnswers } from './platinum-answers.js';
import { platinumFeedback } from './platinum-feedback.js';
import { platinumIncidents } from './platinum-incidents.js';
import { platinumNotifications } from './platinum-notifications.js';
import { silverAlerts } from './silver-alerts.js';
import { silverSpans } from './silver-spans.js';
import type { Derivation, DerivedTable, Table } from './table.js';

/** What `dedup` (Silver) and `correlate` (Gold) build. The order of building follows from their inputs. */
export const BUILT_TABLES: readonly DerivedTable[] = [
  silverAlerts,
  silverSpans,
  goldLogPatterns,
  goldServiceFlowEdges,
  goldEntitySnapshots,
  goldEntities,
  goldRelations,
  goldMetrics1min,
  goldMetrics1hour,
  goldMetricsCurrent,
  goldAnomalies,
  // The incidents and their evidence.
  goldOperationSteps,
  goldSuspects,
  goldIncidents,
  goldGroupMembers,
  goldIncidentGroups,
];

export const DERIVED_TABLES: readonly Derivation[] = [...BUILT_TABLES, platinumIncidents];

export const TABLES: readonly Table[] = [
  bronzeEvents,
  bronzeRejects,
  ...DERIVED_TABLES,
  platinumAnswers,
  platinumFeedback,
  platinumNotifications,
];

/** No table is built from these, since building it would change them again. */
export const HEALTH_TABLES: readonly Table[] = [pipelineRuns, pipelineQuality];
