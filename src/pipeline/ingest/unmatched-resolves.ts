import { latestPlausible } from '../../lake/clock.js';
import type { Workspace } from '../../lake/lake.js';
import { ofEventType } from '../../lake/stored-table.js';
import { FIRING_FIELDS, type FiringFields, firingFieldsOf, withFiringFields } from '../../sources/events/key-only.js';
import type { Spool } from '../../sources/events/spool.js';
import { DAY } from '../../support/duration.js';
import { ALL_TIME, type Range } from '../../support/ranges.js';
import { bronzeEvents } from '../../tables/bronze/bronze-events.js';

/** Completes each resolve or acknowledge that carries only a key from its alert's latest firing in Bronze, and spools it. */
export async function spoolUnmatchedResolves(workspace: Workspace, spool: Spool): Promise<void> {
  const unmatchedResolves = spool.unmatchedResolves.splice(0);
  if (unmatchedResolves.length === 0) return;
  const engine = await workspace.engine();
  const table = workspace.lake.table(bronzeEvents);
  const files = ofEventType((await table.snapshot())?.files ?? [], 'alert');
  const recent = Math.max(0, latestPlausible(files, bronzeEvents.time) - 2 * DAY);
  const firings = new Map<unknown, FiringFields>();

  // Nearly every alert is found in the last two days, and then the older ones are never read.
  const lastDays: Range = [recent, ALL_TIME[1]];
  for (const range of [lastDays, [0, recent] as Range]) {
    const wanted = unmatchedResolves
      .map(({ event }) => String(event.fingerprint))
      .filter((fingerprint) => !firings.has(fingerprint));
    if (wanted.length === 0 || table.during(files, [range]).length === 0) continue;
    const rows = await engine.rows(`
      select fingerprint, ${FIRING_FIELDS.map(engine.dialect.name).join(', ')}
      from (${table.scanDuring(engine, files, [range])})
      where status = 'firing' and fingerprint in (${wanted.map(engine.dialect.text).join(', ')})
      qualify row_number() over (partition by fingerprint order by timestamp desc, alert_id) = 1`);
    for (const row of rows)
      firings.set(row.fingerprint, firingFieldsOf({ ...row, labels: row.labels && JSON.parse(String(row.labels)) }));
  }
  for (const { source, event, raw, untimed } of unmatchedResolves) {
    const firing = firings.get(event.fingerprint);
    spool.addEvent(source, firing ? withFiringFields(event, firing, untimed) : event, raw);
  }
  spool.flush();
}
