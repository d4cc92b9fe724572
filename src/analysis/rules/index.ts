import { grouped, plural } from '../../support/text.js';
import type { Analysis, Analyzer, Incident } from '../analyzer.js';
import { badDeployment, clearedDeployment, deploymentDoubt } from './deployment.js';
import { recurringErrors } from './errors.js';
import { type Evidence, type Finding, type Rule, readEvidence } from './evidence.js';
import { memoryGrowth } from './memory.js';
import { codeList, figure, target } from './phrases.js';
import { restart } from './restart.js';
import { saturation } from './saturation.js';
import { briefSpike } from './spike.js';
import { otherService, ownEvidence } from './suspects.js';

/** The most confident finding wins; of equals, the earlier in this list. */
const RULES: readonly Rule[] = [
  badDeployment,
  memoryGrowth,
  restart,
  saturation,
  recurringErrors,
  briefSpike,
  ownEvidence,
];

export const rulesAnalyzer: Analyzer = {
  name: 'rules',
  model: null,
  prompt: () => null,
  analyze: async (incident) => ({ analysis: analyzeByRules(incident), raw: null }),
};

/** Reads the evidence columns only, never `incident_context_text`. */
export function analyzeByRules(incident: Incident): Analysis {
  const evidence = readEvidence(incident);
  const findings = RULES.map((rule) => rule(evidence))
    .filter((finding) => finding !== undefined)
    .sort((a, b) => b.confidence - a.confidence);
  // If a dependency is the top suspect, this service's own findings are symptoms, whatever their confidence.
  const elsewhere = otherService(evidence);
  if (elsewhere) findings.unshift(elsewhere);
  const best = findings[0] ?? notEnoughEvidence(evidence);
  // Weaker findings contribute their facts, so that the reader can weigh the alternatives.
  const patterns = new Set(findings.flatMap((finding) => finding.patterns).concat(observations(evidence)));
  return {
    summary: `${describeAlert(incident)} ${best.headline}`,
    patterns: [...patterns],
    root_cause: best.cause,
    confidence_score: Math.round(best.confidence * 100) / 100,
    recommended_action: best.action,
  };
}

function describeAlert(incident: Incident): string {
  const { alert_type, current_value, threshold, suppressed_count, status } = incident;
  const times = suppressed_count > 0 ? ` ${grouped(suppressed_count + 1)} times` : '';
  // Rounding must not make a value look equal to the threshold that it crossed.
  const areClose =
    threshold !== null &&
    current_value !== null &&
    threshold !== current_value &&
    figure(threshold) === figure(current_value);
  const show = areClose ? (number: number) => String(Number(number.toPrecision(9))) : figure;
  const limit = threshold === null ? '' : `, threshold ${show(threshold)}`;
  const value = current_value === null ? '' : ` (value ${show(current_value)}${limit})`;
  return `${alert_type} fired${times} for ${target(incident)}${value}${status === 'resolved' ? ' and resolved' : ''}.`;
}

function observations(evidence: Evidence): string[] {
  const { incident, errors, errorCount, warnings } = evidence;
  return [
    clearedDeployment(evidence),
    errorCount > 0 && `${plural(errorCount, 'error')} logged${errors.length > 0 ? `: ${codeList(errors)}` : ''}`,
    warnings.length > 0 && `Warnings: ${codeList(warnings)}`,
    incident.prior_alert_count > 0 && `${plural(incident.prior_alert_count, 'other firing')} in the lookback`,
  ].filter((observation) => typeof observation === 'string');
}

function notEnoughEvidence(evidence: Evidence): Finding {
  const { incident, deployments, errorCount, warnings, metrics } = evidence;
  const doubt = deploymentDoubt(evidence);
  const isBare = deployments.length + errorCount + warnings.length + metrics.length === 0;
  return {
    headline: 'The cause is unknown.',
    cause: isBare
      ? `Not enough evidence: the lookback holds no ${doubt ? '' : 'deployments, '}error logs or metrics.`
      : 'Not enough evidence: nothing in the lookback stands out.',
    action: isBare
      ? `Inspect ${target(incident)} directly, and ingest its logs, metrics and deployments for a better answer.`
      : `Inspect ${target(incident)} and the services that it depends on.`,
    confidence: isBare ? 0.1 : 0.2,
    patterns: doubt ? [doubt] : [],
  };
}
