import { autoCompact } from '../lake/compact.js';
import type { Lake } from '../lake/lake.js';
import { groupOf } from '../queries/feedback/shown.js';
import type { Verdict } from '../queries/feedback/verdicts.js';
import { findGroup } from '../queries/groups.js';
import { findIncident, type IncidentLine } from '../queries/incidents.js';
import { AlertpipeError, UsageError } from '../support/errors.js';
import { grouped } from '../support/text.js';
import { isoMillis } from '../support/time.js';
import { platinumFeedback } from '../tables/platinum/platinum-feedback.js';

const MAX_CAUSE_LENGTH = 2000;

export interface FeedbackInput {
  verdict: Verdict['verdict'];
  /** The real cause. With a `correct` verdict it defaults to the analysis's own. */
  cause?: string;
}

type Judged = Omit<Verdict, 'given_at' | 'verdict' | 'cause'>;

/** Stores a verdict on the analysis of the group or incident that `show` would find under this id. */
export async function giveFeedback(lake: Lake, id: string, { verdict, cause }: FeedbackInput): Promise<Verdict> {
  if (id.trim() === '') throw new UsageError('The id is empty. `alertpipe incidents` lists the ids.');
  if (cause?.trim() === '') throw new UsageError('--cause is empty. Say what the cause was, or leave the flag out.');
  if (cause && cause.length > MAX_CAUSE_LENGTH)
    throw new UsageError(`--cause is longer than ${grouped(MAX_CAUSE_LENGTH)} characters. Shorten it.`);
  const judged = await findJudged(lake, id);
  if (judged.root_cause === null && (verdict === 'correct' || !cause)) {
    throw new AlertpipeError(
      `The ${judged.scope} "${id}" has no analysis to judge. Run \`alertpipe analyze\`, or give its cause with --wrong --cause TEXT.`,
    );
  }

  // Takes the pipeline lock, because a slow model may hold the analysis lock for hours.
  return lake.writing('pipeline', async (workspace) => {
    const table = lake.table(platinumFeedback);
    const base = await table.snapshot();
    // The latest verdict must sort last, even if the clock is set back.
    const now = (base?.files ?? []).reduce((latest, file) => Math.max(latest, table.span(file)[1]), Date.now());
    const row: Verdict = {
      given_at: isoMillis(now),
      verdict,
      cause: cause?.trim() ?? (verdict === 'correct' ? judged.root_cause : null),
      ...judged,
    };
    const engine = await workspace.engine();
    await engine.load('new_verdict', platinumFeedback.columns, [[row]]);
    const add = await table.write(engine, 'select * from new_verdict');
    await autoCompact(
      workspace,
      table,
      await table.commit(base, { operation: 'WRITE', add, metrics: { rowsAdded: 1 } }),
    );
    return row;
  });
}

async function findJudged(lake: Lake, id: string): Promise<Judged> {
  const group = await findGroup(lake, id);
  if (group) {
    const { group_id, start_time, environment, lead_incident_id: incident_id } = group;
    return {
      scope: 'group',
      group_id,
      incident_id,
      start_time,
      environment,
      ...analysisOf({ ...group, ...group.fallback }),
    };
  }
  const incident = await findIncident(lake, id);
  if (!incident) throw new AlertpipeError(`There is no incident or group "${id}". \`alertpipe incidents\` lists them.`);
  const membership = await groupOf(lake, incident);
  if (!membership) throw new AlertpipeError(`The incident "${id}" is in no group yet. Run \`alertpipe correlate\`.`);
  const environment = typeof incident.environment === 'string' ? incident.environment : null;
  return {
    scope: 'incident',
    ...membership,
    incident_id: incident.incident_id,
    environment,
    ...analysisOf({ ...incident, ...incident.fallback }),
  };
}

type Analyzed = Pick<IncidentLine, 'application_id' | 'alert_type' | 'analyzer' | 'model' | 'root_cause'>;

/** A missing analysis names no analyzer, so that it does not lower any analyzer's accuracy. */
function analysisOf({ application_id, alert_type, analyzer, model, root_cause }: Analyzed): Analyzed {
  const analysis = root_cause ? { analyzer, model, root_cause } : { analyzer: null, model: null, root_cause: null };
  return { application_id, alert_type, ...analysis };
}
