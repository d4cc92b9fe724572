/**
 * @typedef {{ atMost?: number, atLeast?: number, note?: string }} Target
 * @typedef {import('./samples.js').Timing} Timing
 */

/**
 * One row of the report. A target is `atMost` or `atLeast`; a figure without one only informs.
 * @param {string} what
 * @param {number} value
 * @param {string} unit
 * @param {Target & { samples?: number[] }} [target]
 */
export function figure(what, value, unit, { atMost, atLeast, note, samples } = {}) {
  const hasTarget = atMost !== undefined || atLeast !== undefined;
  const met = hasTarget ? value <= (atMost ?? Infinity) && value >= (atLeast ?? -Infinity) : undefined;
  return { what, value, unit, at_most: atMost, at_least: atLeast, met, note, samples };
}

/**
 * The median of a result of `interleaved`.
 * @param {string} what
 * @param {Timing} timing
 * @param {Target} [target]
 */
export function time(what, { median, worst, peakBytes, samples }, { note, ...target } = {}) {
  const notes = [
    samples.length > 1 ? `median of ${samples.length}, worst ${worst.toFixed(2)} s` : 'one run',
    peakBytes > 0 && `peak ${grouped(peakBytes / 1e6)} MB`,
    note,
  ];
  return figure(what, median, 's', { ...target, samples, note: notes.filter(Boolean).join('; ') });
}

/**
 * @param {string} what
 * @param {{ median: number }} numerator
 * @param {{ median: number }} denominator
 * @param {Target} [target]
 */
export function ratio(what, numerator, denominator, target) {
  return figure(what, numerator.median / denominator.median, '×', target);
}

/**
 * @param {string} what
 * @param {number} bytes
 * @param {Target} [target]
 */
export function megabytes(what, bytes, target) {
  return figure(what, bytes / 1e6, 'MB', target);
}

/** @param {number} number */
export function grouped(number) {
  return Math.round(number).toLocaleString('en-US');
}

/** @param {{ events: number, incidents: number }} input */
export function contents({ events, incidents }) {
  return `${grouped(events)} events, ${grouped(incidents)} incidents`;
}
