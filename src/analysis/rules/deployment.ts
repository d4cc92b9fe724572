import { MINUTE } from '../../support/duration.js';
import { grouped, plural } from '../../support/text.js';
import type { Millis } from '../../support/time.js';
import type { Deployment, Evidence, Finding } from './evidence.js';
import { codeName, minutes, reading, release } from './phrases.js';
import { isRestart } from './restart.js';

const RECENT = 30 * MINUTE;
/** Up to this many errors are too few to give a rate. */
const SPARSE_ERRORS = 3;

interface Change {
  deployment: Deployment;
  /** From the deployment to the alert. */
  age: Millis;
  /** Undefined where the error counts do not tell. */
  errors: ErrorShift | undefined;
}

interface ErrorShift {
  before: number;
  after: number;
  trend: 'rose' | 'steady' | 'unclear';
}

/** Blames the last deployment before the alert, with more confidence the more clearly errors rose after it. */
export function badDeployment(evidence: Evidence): Finding | undefined {
  const change = latestChange(evidence);
  if (!change || change.errors?.trend === 'steady') return undefined;
  const { deployment, age, errors } = change;
  const name = release(deployment);
  const application = evidence.incident.application_id;
  const timing = `${name} was deployed ${minutes(age)} before the alert`;
  const logs = errors?.trend === 'rose' ? describeShift(errors) : undefined;
  const rate = risingErrorRate(evidence);
  const signs = [logs, rate].filter((sign) => sign !== undefined);
  if (signs.length === 0) {
    if (age > RECENT) return undefined;
    return {
      headline: `${timing}.`,
      cause: `Possibly the deployment of ${name}, ${minutes(age)} earlier. Only the timing points to it: no rise in errors shows.`,
      action: `Compare ${application} before and after ${name}, and roll back if the symptom starts with it.`,
      confidence: 0.4,
      patterns: [timing],
    };
  }
  const [topError] = evidence.errors;
  const strength = logs && rate ? 0.9 : logs && (errors?.after ?? 0) >= 10 ? 0.8 : 0.6;
  return {
    headline: `Errors rose after the deployment of ${name}.`,
    cause: `The deployment of ${name}, ${minutes(age)} before the alert: ${signs.join(', and ')}.`,
    action: `Roll back ${application} from ${name}, then look in its changes for the source of ${topError ? codeName(topError) : 'the errors'}.`,
    confidence: age > RECENT ? strength - 0.1 : strength,
    patterns: [timing, ...signs],
  };
}

/** Says why a deployment that an engineer would suspect was not blamed. */
export function clearedDeployment(evidence: Evidence): string | undefined {
  const change = latestChange(evidence);
  if (change?.errors?.trend !== 'steady') return undefined;
  const { before, after } = change.errors;
  return `The rate of errors did not clearly rise with the deployment of ${release(change.deployment)} (${grouped(before)} before, ${grouped(after)} after)`;
}

function describeShift({ before, after }: ErrorShift): string {
  return `${plural(after, 'error')} followed it, against ${before === 0 ? 'none' : grouped(before)} before`;
}

function latestChange(evidence: Evidence): Change | undefined {
  if (evidence.deployments.length === 0) return undefined;
  const alertAt = Date.parse(evidence.incident.alert_timestamp);
  // A forward window can hold later deployments, which are the response rather than the cause.
  const deployment = evidence.deployments.findLast((each) => !isRestart(each) && Date.parse(each.timestamp) <= alertAt);
  if (!deployment) return undefined;
  const deployedAt = Date.parse(deployment.timestamp);
  const counts = errorCounts(evidence, deployment, deployedAt);
  const { timing } = evidence;
  if (!timing || !counts) return { deployment, age: alertAt - deployedAt, errors: undefined };
  const spanBefore = deployedAt - Date.parse(timing.first_error_at);
  const spanAfter = Math.max(alertAt, Date.parse(timing.last_error_at)) - deployedAt;
  const trend = errorTrend(counts.before, spanBefore, counts.after, spanAfter);
  return { deployment, age: alertAt - deployedAt, errors: { ...counts, trend } };
}

function errorCounts({ timing, deployments, errorCount }: Evidence, deployment: Deployment, deployedAt: Millis) {
  if (!timing) return undefined;
  if (deployment === deployments.at(-1)) {
    return { before: timing.errors_before_deployment ?? 0, after: timing.errors_after_deployment ?? 0 };
  }
  // Gold splits the count at the latest deployment only.
  return Date.parse(timing.first_error_at) >= deployedAt ? { before: 0, after: errorCount } : undefined;
}

function errorTrend(before: number, spanBefore: Millis, after: number, spanAfter: Millis): ErrorShift['trend'] {
  const isSparse = before <= SPARSE_ERRORS;
  const observed = Math.max(spanBefore, isSparse ? spanAfter : 0, MINUTE);
  const expected = (before / observed) * Math.max(spanAfter, MINUTE);
  // Twice the earlier rate, and three standard deviations more than chance would give.
  if (after >= 2 * expected && after >= expected + 3 * Math.sqrt(expected + 1)) return 'rose';
  return isSparse ? 'unclear' : 'steady';
}

function risingErrorRate({ metrics }: Evidence): string | undefined {
  // The peak must also be far above the average, since noise alone can triple a small first reading.
  const rate = metrics.find(
    ({ name, first, avg, max }) =>
      /(error|failure)s?_?(rate|ratio|percent)/i.test(name) && max > 3 * first && max > 2.5 * (avg ?? 0) && max >= 0.02,
  );
  return rate && `${rate.name} rose from ${reading(rate.first, rate)} to ${reading(rate.max, rate)}`;
}
