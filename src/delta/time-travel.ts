import { AlertpipeError } from '../support/errors.js';
import type { Millis } from '../support/time.js';
import { describeCommit, readCommit } from './commit-file.js';
import { loadVersion, MissingCommitError } from './load.js';
import type { DeltaLog, Listing } from './log.js';
import type { Snapshot } from './types.js';

export type PointInTime = { version: number } | { timestamp: Millis };

export async function loadPointInTime(log: DeltaLog, newest: number, point: PointInTime): Promise<Snapshot> {
  const listing = await log.list();
  const oldest = listing.commits[0] === 0 ? 0 : (listing.checkpoints[0]?.version ?? newest);
  const version = 'version' in point ? point.version : await versionAt(log, listing, oldest, point.timestamp);
  const unavailable = () =>
    new AlertpipeError(`${log.address} has no version ${version}. Choose one from ${oldest} to ${newest}.`);
  if (!Number.isInteger(version) || version < oldest || version > newest) throw unavailable();
  try {
    return (await loadVersion(log, listing, version)).snapshot;
  } catch (error) {
    if (!(error instanceof MissingCommitError)) throw error;
    throw new AlertpipeError(`The log of ${log.address} can no longer rebuild version ${version}. Choose a later one.`);
  }
}

/** The newest version that was committed at or before `timestamp`. */
async function versionAt(log: DeltaLog, listing: Listing, oldest: number, timestamp: Millis): Promise<number> {
  const versions = listing.commits.filter((version) => version >= oldest);
  let found: number | undefined;
  let earliestAfter: Millis | undefined;
  for (let low = 0, high = versions.length - 1; low <= high; ) {
    const middle = (low + high) >> 1;
    const commit = await readCommit(log, versions[middle] ?? oldest);
    // A commit that has just been cleaned up is older than all that remain.
    const time = commit ? (await describeCommit(log, commit)).timestamp : Number.NEGATIVE_INFINITY;
    if (time <= timestamp) {
      found = commit?.version;
      low = middle + 1;
    } else {
      earliestAfter = time;
      high = middle - 1;
    }
  }
  if (found !== undefined) return found;
  const advice = earliestAfter ? `Its history begins at ${new Date(earliestAfter).toJSON()}.` : 'Choose a version.';
  throw new AlertpipeError(`${log.address} has no version as old as ${new Date(timestamp).toJSON()}. ${advice}`);
}
