import { webLink } from '../../support/links.js';
import type { Group } from '../data.js';
import type { Source } from './scope.js';

type Row = { group_id: string; alertType: string; runbook: string | null; source: string | null };

/** For each group, the runbook and the source of each of its alert types. The config's runbook outranks the sender's. */
export async function readLinks({ lake, engine, scope }: Source) {
  const latest = (column: string) => `max_by(${column}, (alert_timestamp, incident_id))`;
  const rows = await engine.rows<Row>(`
    select group_id, alert_type as "alertType", ${latest('runbook_url')} as runbook, ${latest('source_url')} as source
    from ${scope.members}
    group by group_id, alert_type
    order by alert_type`);
  const configured = new Map(Object.entries(lake.config.runbooks));

  return (id: string): Pick<Group, 'runbooks' | 'sources'> => {
    const links = (textOf: (row: Row) => string | null) =>
      rows.flatMap((row) => {
        const url = row.group_id === id && webLink(textOf(row));
        return url ? { alertType: row.alertType, url } : [];
      });
    return {
      runbooks: links(({ alertType, runbook }) => configured.get(alertType) ?? runbook),
      sources: links(({ source }) => source),
    };
  };
}
