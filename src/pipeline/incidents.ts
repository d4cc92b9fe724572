import type { Engine, Row } from '../engine/engine.js';
import { UsageError } from '../support/errors.js';
import { ALL_TIME, type Range } from '../support/ranges.js';
import { goldIncidents } from '../tables/gold-incidents.js';
import { ANALYSIS_COLUMNS, platinumIncidents } from '../tables/platinum-incidents.js';
import { severityRank } from '../tables/severity.js';
import type { Lake } from './lake.js';

export interface IncidentFilter {
  application?: string;
  host?: string;
  alertType?: string;
  status?: string;
  /** This one or worse. */
  severity?: string;
  /** Text in the alert or its analysis, in any letter case. */
  search?: string;
  times?: readonly Range[];
  order?: 'newest' | 'severity';
  /** Only the newest incident of each fingerprint. */
  distinct?: boolean;
  limit?: number;
}

export interface IncidentLine {
  incident_id: string;
  alert_timestamp: string;
  application_id: string;
  host_id: string | null;
  alert_type: string;
  severity: string | null;
  max_severity: string | null;
  status: string;
  suppressed_count: number;
  summary: string | null;
  root_cause: string | null;
  confidence_score: number | null;
  recommended_action: string | null;
  analyzer: string | null;
  model: string | null;
  analysis_error: string | null;
}

const LINE_COLUMNS = `incident_id, alert_timestamp, application_id, host_id, alert_type, severity, max_severity, status,
  suppressed_count, summary, root_cause, confidence_score, recommended_action, analyzer, model, analysis_error`;

export async function listIncidents(
  lake: Lake,
  filter: IncidentFilter = {},
): Promise<{ total: number; incidents: IncidentLine[] }> {
  return lake.reading(async (workspace) => {
    const engine = await workspace.engine();
    const sql = engine.dialect;
    const exact = {
      application_id: filter.application,
      host_id: filter.host,
      alert_type: filter.alertType,
      status: filter.status,
    };
    const conditions = Object.entries(exact).flatMap(([column, value]) =>
      value ? `${column} = ${sql.text(value)}` : [],
    );
    if (filter.severity)
      conditions.push(`${severityRank('max_severity')} >= ${severityRank(sql.text(filter.severity))}`);
    if (filter.search) {
      const text = "concat_ws(' ', application_id, host_id, alert_type, message, labels, summary, root_cause)";
      conditions.push(`contains(lower(${text}), lower(${sql.text(filter.search)}))`);
    }
    const order = `${filter.order === 'severity' ? `${severityRank('max_severity')} desc, ` : ''}alert_timestamp desc, incident_id`;
    const total = await engine.keep(
      'matching',
      `select incident_id, alert_timestamp, max_severity
      from (${await analyzedIncidents(lake, engine, filter.times ?? [ALL_TIME])})
      where ${['true', ...conditions].join(' and ')}
      ${filter.distinct ? `qualify row_number() over (partition by fingerprint order by ${order}) = 1` : ''}`,
    );
    // The wide columns are read only for the rows that are shown.
    const shown = await engine.rows<IncidentLine>(
      `select * from matching order by ${order} limit ${filter.limit ?? 20}`,
    );
    return { total, incidents: await rowsOf<IncidentLine>(lake, engine, shown, LINE_COLUMNS, order) };
  });
}

/** The incident whose id begins with `id`, or whose first alert has it. */
export async function findIncident(lake: Lake, id: string): Promise<(IncidentLine & Row) | undefined> {
  return lake.reading(async (workspace) => {
    const engine = await workspace.engine();
    const text = engine.dialect.text;
    const matches = await engine.rows<IncidentLine>(
      `select incident_id, alert_timestamp from (${await lake.table(goldIncidents).scanLatest(engine)})
      where starts_with(incident_id, ${text(id.toLowerCase())}) or alert_id = ${text(id)}
      order by alert_timestamp desc limit 6`,
    );
    if (matches.length > 1) {
      throw new UsageError(
        `"${id}" fits several incidents, such as ${matches.map((row) => row.incident_id).join(', ')}. Give one of them.`,
      );
    }
    return (await rowsOf<IncidentLine & Row>(lake, engine, matches, '*', 'incident_id'))[0];
  });
}

async function rowsOf<T>(
  lake: Lake,
  engine: Engine,
  incidents: IncidentLine[],
  columns: string,
  order: string,
): Promise<T[]> {
  if (incidents.length === 0) return [];
  const times = incidents.map(
    ({ alert_timestamp }): Range => [Date.parse(alert_timestamp), Date.parse(alert_timestamp) + 1],
  );
  const ids = incidents.map(({ incident_id }) => engine.dialect.text(incident_id));
  return engine.rows<T>(
    `select ${columns} from (${await analyzedIncidents(lake, engine, times)}) where incident_id in (${ids.join(', ')}) order by ${order}`,
  );
}

/** Gold's rows, which are the more recent, with Platinum's analyses where there are any. */
async function analyzedIncidents(lake: Lake, engine: Engine, times: readonly Range[]): Promise<string> {
  return `
    select gold.*, ${Object.keys(ANALYSIS_COLUMNS).join(', ')}
    from (${await lake.table(goldIncidents).scanLatest(engine, times)}) as gold
    left join (${await lake.table(platinumIncidents).scanLatest(engine, times)}) as platinum using (incident_id)`;
}
