import { defaultConfig } from '../config/config.js';
import type { Lake, Workspace } from '../lake/lake.js';
import { ofEventType } from '../lake/stored-table.js';
import { MINUTE } from '../support/duration.js';
import { grouped, plural } from '../support/text.js';
import { fingerprintPart } from '../tables/alerts/fingerprint.js';
import { bronzeEvents } from '../tables/bronze/bronze-events.js';

/** The check reads every alert, so a watch makes it only this often. */
const LIVE_INTERVAL = 60 * MINUTE;
const checkedAt = new WeakMap<Lake, number>();

/** Warns where `dedup.fingerprint_fields` has no effect: no alert has a field, or alerts bring their own fingerprint. */
export async function checkFingerprintFields(workspace: Workspace, isLive = false): Promise<void> {
  const { lake } = workspace;
  const fields = lake.config.dedup.fingerprint_fields;
  if (fields.join() === defaultConfig().dedup.fingerprint_fields.join()) return;
  if (isLive && performance.now() < (checkedAt.get(lake) ?? -LIVE_INTERVAL) + LIVE_INTERVAL) return;
  const table = lake.table(bronzeEvents);
  const files = ofEventType((await table.snapshot())?.files ?? [], 'alert');
  if (files.length === 0) return;
  checkedAt.set(lake, performance.now());

  const engine = await workspace.engine();
  const counts = fields.map((field, index) => `count(${fingerprintPart(engine.dialect, field)}) as field_${index}`);
  const formats = await engine.rows(`
    select coalesce(_format, 'native') as format, count(*) as alerts, count(fingerprint) as overridden, ${counts.join(', ')}
    from (${table.scan(engine, files)}) as alerts
    group by 1
    order by 1`);
  const total = (column: string) => formats.reduce((sum, row) => sum + Number(row[column]), 0);

  for (const field of fields.filter((_, index) => total(`field_${index}`) === 0)) {
    lake.reporter.warn(
      `dedup.fingerprint_fields: no alert has ${field}, so it tells none apart, and different alerts may be merged. Check its spelling.`,
    );
  }
  const senders = formats.filter(({ overridden }) => Number(overridden) > 0).map(({ format }) => format);
  if (senders.length === 0) return;
  lake.reporter.warn(
    `dedup.fingerprint_fields (${fields.join(', ')}) is ignored for ${grouped(total('overridden'))} of ${plural(total('alerts'), 'alert')}: ` +
      `their own fingerprint (${senders.join(', ')}) overrides it. Change what identifies them at the sender, or read them through a mapping.`,
  );
}
