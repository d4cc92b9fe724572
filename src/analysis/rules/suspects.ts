import type { Evidence, Finding, Suspect } from './evidence.js';

/** Below this score, a suspect is called possible, not likely. */
export const STRONG = 0.5;

/** A service that the alerting one depends on, where it is the top suspect. */
export function otherService({ incident, suspects }: Evidence): Finding | undefined {
  const [top, ...others] = suspects;
  const application = incident.application_id;
  if (!top || top.application_id === application) return undefined;
  const name = top.application_id;
  const lead = top.score - (others[0]?.score ?? 0) / 2;
  return {
    headline: `The evidence points to ${name}.`,
    cause: `${top.score < STRONG ? 'Possibly' : 'Most likely'} ${name}, which ${application} depends on: ${top.evidence}.`,
    action: `Start with ${name}: look at what changed there, and check that ${application} recovers when it does.`,
    confidence: Math.min(0.3 + lead / 2, 0.9),
    patterns: others.map(alsoSuspected),
  };
}

/** The alerting service as its own top suspect. Confidence is low, so that a more specific rule wins. */
export function ownEvidence({ incident, suspects }: Evidence): Finding | undefined {
  const [top, ...others] = suspects;
  if (top?.application_id !== incident.application_id) return undefined;
  const name = top.application_id;
  return {
    headline: `The evidence points to ${name} itself.`,
    cause: `${top.score < STRONG ? 'Possibly' : 'Most likely'} ${name} itself: ${top.evidence}.`,
    action: `Look at what changed in ${name} shortly before the alert.`,
    confidence: top.score < STRONG ? 0.25 : 0.35,
    patterns: [`Top suspect ${name}: ${top.evidence}`, ...others.map(alsoSuspected)],
  };
}

function alsoSuspected({ application_id, evidence }: Suspect): string {
  return `Also suspected, ${application_id}: ${evidence}`;
}
