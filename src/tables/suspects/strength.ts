/*
 * A finding's strength, from 0 to 1, is the confidence in a change times its size. Confidence alone would favour busy
 * operations, where any change is significant, and size alone rare ones, where any change is large.
 */

/** The log-likelihood ratio that gives a confidence of 0.5. Chance gives it about once in 600 tries. */
const HALF_CONFIDENCE = 5;

/** The share of requests or minutes in which a step or log line must occur for its absence to be evidence. */
export const REGULAR = 0.8;

export function confidence(logLikelihoodRatio: string): string {
  return `(1 - 1 / (1 + power((${logLikelihoodRatio}) / ${HALF_CONFIDENCE}e0, 2)))`;
}

/** 0 up to `from`, rising evenly to 1 at `to`. */
export function ramp(value: string, from: number, to: number): string {
  return `least(greatest(((${value}) - ${from}) / ${to - from}e0, 0), 1)`;
}

/** Likewise for a positive value that matters by its order of magnitude. */
export function logRamp(value: string, from: number, to: number): string {
  return `least(greatest(ln((${value}) / ${from}e0) / ln(${to / from}e0), 0), 1)`;
}

/** How unlikely it is that two counts, each over its exposure, come from one rate. */
export function rateLogLikelihoodRatio(usual: string, usualOf: string, recent: string, recentOf: string): string {
  const rate = `((${usual} + ${recent}) * 1e0 / (${usualOf} + ${recentOf}))`;
  const term = (count: string, of: string) =>
    `case when ${count} > 0 then ${count} * ln(${count} / (${of} * ${rate})) else 0 end`;
  return `(${term(usual, usualOf)} + ${term(recent, recentOf)})`;
}

/** The same for two proportions, each a count out of a total. */
export function shareLogLikelihoodRatio(usual: string, usualOf: string, recent: string, recentOf: string): string {
  const others = rateLogLikelihoodRatio(`(${usualOf} - ${usual})`, usualOf, `(${recentOf} - ${recent})`, recentOf);
  return `(${rateLogLikelihoodRatio(usual, usualOf, recent, recentOf)} + ${others})`;
}
