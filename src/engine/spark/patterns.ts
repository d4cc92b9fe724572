/* RE2 (DuckDB) and Java (Spark) read some of the same syntax differently. These rewrite it to keep RE2's meaning. */

const SPACES = String.raw`\t\n\f\r `;
const OUTSIDE_CLASS: Record<string, string> = {
  // Java counts letters of any script as part of a word, and a vertical tab as space.
  '\\b': String.raw`(?:(?<=\w)(?!\w)|(?<!\w)(?=\w))`,
  '\\s': `[${SPACES}]`,
  '\\S': `[^${SPACES}]`,
  // Java's `$` also matches before a final line break.
  $: '\\z',
  '(?i': '(?iu',
};
const INSIDE_CLASS: Record<string, string> = { '\\s': SPACES, '[': '\\[', '&': '\\&' };

export function javaPattern(pattern: string): string {
  const inClass = (members: string) => members.replace(/\\.|[[&]/gs, (token) => INSIDE_CLASS[token] ?? token);
  const translated = pattern.replace(/\\.|\[((?:\\.|[^\]\\])*)\]|\$|\(\?i/gs, (token, members?: string) =>
    members === undefined ? (OUTSIDE_CLASS[token] ?? token) : `[${inClass(members)}]`,
  );
  // With this flag, a dot stops at a line feed only.
  return `(?d)${translated}`;
}

export function javaReplacement(replacement: string): string {
  return replacement.replace(/\\(\d)|\$/g, (_, group?: string) => (group ? `$${group}` : '\\$'));
}
