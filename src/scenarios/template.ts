import { isObject } from '../sources/values/json.js';
import { parseDuration } from '../support/duration.js';
import { Curve } from './curve.js';

/** What a template's moving parts are filled in from. */
export interface Moment {
  time: number;
  /** Since the scenario's start. */
  offset: number;
  /** From 1, within the stream. */
  number: number;
  noise(): number;
}

/** JSON of any shape, in whose texts `$time` and `$number` are replaced, and whose key-frames become readings. */
export function compileTemplate(template: unknown): (moment: Moment) => unknown {
  if (typeof template === 'string') {
    return ({ time, number }) =>
      template.replace(/\$(time|number)\b/g, (_, name) =>
        name === 'time' ? new Date(time).toISOString() : `${number}`,
      );
  }
  if (Array.isArray(template)) {
    const items = template.map(compileTemplate);
    return (moment) => items.map((item) => item(moment));
  }
  if (!isObject(template)) return () => template;
  const entries = Object.entries(template);
  if (
    entries.length > 0 &&
    entries.every(([key, value]) => parseDuration(key) !== undefined && typeof value === 'number')
  ) {
    const curve = new Curve(template as Record<string, number>);
    return ({ offset, noise }) => curve.at(offset, noise());
  }
  const members = entries.map(([key, value]) => [key, compileTemplate(value)] as const);
  return (moment) => Object.fromEntries(members.map(([key, member]) => [key, member(moment)]));
}
