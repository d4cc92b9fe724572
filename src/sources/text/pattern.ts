import type { TextFormat } from './text-format.js';

export function patternFormat(name: string, pattern: string): TextFormat {
  const expression = new RegExp(pattern);
  return { name, parse: (line) => expression.exec(line)?.groups };
}
