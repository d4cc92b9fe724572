import { timeBounds } from '../delta/files.js';
import type { AddFile } from '../delta/types.js';
import { timeLiteral } from '../engine/sql.js';
import { DAY, HOUR, MINUTE } from '../support/duration.js';
import { plural, printable, shorten } from '../support/text.js';
import { isoMillis, type Millis } from '../support/time.js';
import { bronzeEvents } from '../tables/bronze/bronze-events.js';
import { CLOCK_TOLERANCE } from '../tables/clocks/arrival.js';
import { goldClocks } from '../tables/clocks/gold-clocks.js';
import { goldIncidentGroups } from '../tables/groups/gold-incident-groups.js';
import { clockFiles, confirmedTime, isFuture, latestOf } from './clock.js';
import type { Lake, Workspace } from './lake.js';

/** A smaller gap between sources is more likely a pause in traffic than a time zone. */
const SUSPICIOUS_GAP = 45 * MINUTE;
const MOST_LISTED = 10;
const FIX = "Check the source's clock, or give --timezone if its times name no zone";

/** A source whose clock may be wrong. */
export interface SuspectClock {
  /** Its events are dated in the future, or after those of every other source; or its alerts, well before they arrive. */
  problem: 'future' | 'alone' | 'behind';
  event_type: string;
  application_id: string | null;
  host_id: string | null;
  latest_event: string;
}

type Found = Omit<SuspectClock, 'latest_event'> & { latest: Millis };

/** What each open lake has been warned of, so that `--watch` does not repeat it at every trigger. */
const warned = new WeakMap<Lake, Set<string>>();

/** The furthest off first. The engine starts only if file statistics leave room for one. */
export async function suspectClocks(
  { lake, engine: start }: Pick<Workspace, 'lake' | 'engine'>,
  now: Millis = Date.now(),
): Promise<SuspectClock[]> {
  const [files, confirmed] = [await clockFiles(lake), await confirmedTime(lake)];
  const limits = { future: now + CLOCK_TOLERANCE, alone: confirmed > 0 ? confirmed + SUSPICIOUS_GAP : now + DAY };
  const mayHoldOne =
    latestOf(files, 'latest_event') > limits.future ||
    latestOf(files, 'latest_plausible') > limits.alone ||
    latestOf(files, 'behind_at') > now - HOUR;
  if (!mayHoldOne) return [];
  const engine = await start();
  const time = (at: Millis) => timeLiteral(engine.dialect, at);
  const rows = await engine.rows<Found>(`
    with clocks as (${lake.table(goldClocks).scan(engine, files)}),
    judged as (
      select
        event_type, application_id, host_id, epoch_ms(latest_event) as latest,
        case
          when latest_event > ${time(limits.future)} then 'future'
          when latest_plausible > ${time(limits.alone)} then 'alone'
          when behind_at > greatest(${time(now - HOUR)}, (select coalesce(min(live_since), ${time(now)}) from clocks))
            and epoch_ms(behind_at) - epoch_ms(latest_event) > ${SUSPICIOUS_GAP} then 'behind'
        end as problem
      from clocks
    )
    select * from judged where problem is not null
    order by latest desc, application_id, host_id, event_type
    limit ${MOST_LISTED}`);
  return rows.map(({ latest, ...source }) => ({ ...source, latest_event: isoMillis(latest) }));
}

export function describeClock({ problem, event_type, latest_event, ...source }: SuspectClock): string {
  const fault = {
    future: 'which is in the future, so they expire no alert',
    alone: 'long after every other source, so they expire no alert of another sender',
    behind: 'long before they arrived, so their quiet time counts from their arrival',
  }[problem];
  return `The ${event_type}s of ${nameOf(source)} are dated up to ${latest_event}, ${fault}. ${FIX}.`;
}

/** Warns of the events in these new Bronze files that are dated after they arrived. */
export async function warnOfFutureEvents(workspace: Workspace, files: readonly AddFile[], now: Millis): Promise<void> {
  const { lake } = workspace;
  const ahead = files.filter(
    (file) => file.partitionValues.event_type !== 'record' && isFuture(latestOf([file], 'timestamp'), now),
  );
  if (ahead.length === 0) return;
  const engine = await workspace.engine();
  const [first] = await engine.rows<Found & { file: string; sources: number }>(`
    select application_id, host_id, min(_source_file) as file, epoch_ms(max("timestamp")) as latest, count(*) over () as sources
    from (${lake.table(bronzeEvents).scan(engine, ahead)})
    where "timestamp" > ${timeLiteral(engine.dialect, now + CLOCK_TOLERANCE)}
    group by application_id, host_id
    order by latest desc, application_id, host_id
    limit 1`);
  if (!first || !isNews(lake, 'future', first)) return;
  const others = first.sources > 1 ? `, and of ${plural(first.sources - 1, 'other source')},` : '';
  lake.reporter.warn(
    `${first.file}: events of ${nameOf(first)}${others} are dated in the future, up to ${isoMillis(first.latest)}. ` +
      `They are stored, and expire no alert of the present. ${FIX}.`,
  );
}

/** Warns of the clocks that open groups were not allowed to follow. Ingestion has warned of those in the future. */
export async function warnOfDoubtedClocks(workspace: Workspace): Promise<void> {
  const { lake } = workspace;
  const [clocks, groups] = [await clockFiles(lake), (await lake.table(goldIncidentGroups).snapshot())?.files ?? []];
  const claimed = latestOf(clocks, 'latest_plausible');
  const isHeldOpen = groups.some((file) => (timeBounds(file, 'expires_at')?.min ?? claimed) < claimed);
  if (!isHeldOpen && latestOf(clocks, 'behind_at') === 0) return;
  for (const suspect of await suspectClocks(workspace)) {
    const matters = suspect.problem === 'behind' || (suspect.problem === 'alone' && isHeldOpen);
    if (matters && isNews(lake, suspect.problem, suspect)) lake.reporter.warn(describeClock(suspect));
  }
}

type Named = Pick<SuspectClock, 'application_id' | 'host_id'>;

function isNews(lake: Lake, problem: SuspectClock['problem'], source: Named): boolean {
  const [known, key] = [warned.get(lake) ?? new Set<string>(), `${problem} ${nameOf(source)}`];
  if (known.has(key)) return false;
  warned.set(lake, known.add(key));
  return true;
}

function nameOf({ application_id, host_id }: Named): string {
  return shorten(printable(`${application_id ?? 'no application'}${host_id ? ` on ${host_id}` : ''}`), 200);
}
