/* RE2 and Java share a syntax, but not quite its meaning. These give Java what RE2 would understand. */

const SPACES = String.raw`\t\n\f\r `;
const OUTSIDE_CLASS: Record<string, string> = {
  // Java counts letters of any script as part of a word, and a vertical tab as space.
  '\\b': String.raw`(?:(?<=\w)(?!\w)|(?<!\w)(?=\w))`,
  '\\s': `[${SPACES}]`,
  '\\S': `[^${SPACES}]`,
  // Java's also matches before a last line break.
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
