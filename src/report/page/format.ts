const whole = new Intl.NumberFormat('en-US');
const brief = new Intl.NumberFormat('en-US', { notation: 'compact', maximumSignificantDigits: 3 });

export const count = (value: number): string => whole.format(value);

export const plural = (value: number, noun: string): string => `${count(value)} ${noun}${value === 1 ? '' : 's'}`;

/** Three significant digits. */
export function figure(value: number): string {
  const size = Math.abs(value);
  return size !== 0 && (size < 1e-4 || size >= 1e15) ? value.toExponential(1) : brief.format(value);
}

/** Never rounds to 0% or 100%. */
export function percent(share: number): string {
  if (share > 0 && share < 0.001) return '<0.1%';
  if (share < 1 && share > 0.999) return '>99.9%';
  return `${Number((share * 100).toFixed(share < 0.1 || share > 0.9 ? 1 : 0))}%`;
}

// All times are UTC, as in the tables, so that two people read the same report.
const iso = (time: number) => new Date(time * 1000).toISOString();
export const date = (time: number): string => iso(time).slice(0, 10);
export const clock = (time: number): string => iso(time).slice(11, 16);
export const exactClock = (time: number): string => iso(time).slice(11, 19);
export const moment = (time: number): string => `${date(time)} ${clock(time)}`;

export function span(from: number, to: number): string {
  if (moment(from) === moment(to)) return moment(from);
  return `${moment(from)} – ${date(from) === date(to) ? clock(to) : moment(to)}`;
}

export function duration(seconds: number): string {
  const minutes = Math.round(seconds / 60);
  if (seconds < 60) return `${seconds} s`;
  if (minutes < 60) return `${minutes} min`;
  if (minutes % 1440 === 0) return plural(minutes / 1440, 'day');
  return `${Math.floor(minutes / 60)} h${minutes % 60 ? ` ${minutes % 60} min` : ''}`;
}

/** `a, b +3` */
export function some(names: readonly string[], most: number): string {
  return names.slice(0, most).join(', ') + (names.length > most ? ` +${names.length - most}` : '');
}

export const capitalized = (word: string): string => word.charAt(0).toUpperCase() + word.slice(1).toLowerCase();
