import { isObject } from '../sources/values/json.js';
import { parseDuration } from '../support/duration.js';
import { Curve } from './curve.js';
import type { Occurrence } from './spans.js';

/** Compiles a JSON template. In its strings `$time` and `$number` are replaced, and key-frames become readings. */
export function compileTemplate(template: unknown): (moment: Occurrence) => unknown {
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
