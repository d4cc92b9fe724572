import type { Mapping } from '../../config/mapping.js';
import { levelNamed } from '../values/level.js';
import type { Layout } from './layout.js';

/** Short names that a group may have in place of a native field's. */
const ALIASES = {
  timestamp: ['ts', 'time', 'date'],
  log_level: ['level'],
  host_id: ['host'],
  application_id: ['app', 'service'],
  message: ['msg'],
};

/** The user's own layout. Every group also keeps its name, by which a mapping can refer to it. */
export function patternLayout(name: string, pattern: string): Layout {
  const expression = new RegExp(pattern);
  return {
    name,
    isPattern: true,
    parse(line) {
      const groups = expression.exec(line)?.groups;
      if (!groups) return undefined;
      const fields: Record<string, string | undefined> = { ...groups };
      if (groups.date && groups.time) fields.timestamp ??= `${groups.date} ${groups.time}`;
      for (const [field, aliases] of Object.entries(ALIASES)) {
        for (const alias of aliases) if (groups[alias] !== undefined) fields[field] ??= groups[alias];
      }
      if (fields.log_level && /^[a-z]{1,3}$/i.test(fields.log_level))
        fields.log_level = levelNamed(fields.log_level) ?? fields.log_level;
      if (!('message' in groups || 'msg' in groups)) fields.message = line;
      return fields;
    },
  };
}

/** The layouts of those mappings that have a pattern. */
export function mappedLayouts(mappings: readonly Mapping[]): Layout[] {
  return mappings.flatMap(({ name, pattern }) => (pattern ? patternLayout(name, pattern) : []));
}
