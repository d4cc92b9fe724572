import { AssignmentFinder } from './assignments.js';
import { FORM_HINTS, findForms } from './forms.js';
import { HintScanner } from './hints.js';
import { NAME_HINTS, SECRET_NAME } from './names.js';
import { findPrivateKeys, KEY_HINT } from './private-keys.js';
import type { Span } from './span.js';

/** JSON may spell any character as an escape. */
const HINTS = new HintScanner([
  ...NAME_HINTS,
  ...FORM_HINTS,
  KEY_HINT,
  ...[...'234567'].map((digit) => `\\u00${digit}`),
]);
/** A secret's name as a whole JSON string: a key, or a label for the value beside it. A path or a sentence is neither. */
const QUOTED_NAME = new RegExp(
  `${SECRET_NAME}\\s{0,9}"(?:\\s*:|(?<="[\\w.-]{1,200}"))|"(?:key|name)"\\s*:\\s*"[^"]{0,200}${SECRET_NAME}\\s*"`,
  'i',
);
const ESCAPE = /\\{1,15}(?:u(00[\da-fA-F]{2})|([nrt"/]))/g;
const ESCAPED: Partial<Record<string, string>> = { n: '\n', r: '\r', t: '\t' };

/** Finds secrets in text, by the built-in rules and by the names that the config adds. */
export class SecretFinder {
  private readonly assignments: AssignmentFinder;

  constructor(
    private readonly names: readonly string[],
    exempt: readonly string[],
  ) {
    this.assignments = new AssignmentFinder(names, exempt);
  }

  /** The one scan that most text gets. */
  hasHint(text: string): boolean {
    return this.names.length > 0 || HINTS.isIn(text);
  }

  find(text: string): Span[] {
    return [...this.assignments.find(text), ...findForms(text), ...findPrivateKeys(text)];
  }

  /** False only if no key and no string of this JSON text, at any depth of escaping, holds a secret. */
  mayBeInJson(json: string): boolean {
    if (!HINTS.isIn(json)) return false;
    // Of many records, one a line, only those with a hint are read closely.
    const lines = json.trimEnd().split('\n');
    const records = lines.every((line) => line.startsWith('{') && line.endsWith('}')) ? lines : [json];
    return records.some((record) => HINTS.isIn(record) && this.mayBeInRecord(record));
  }

  private mayBeInRecord(json: string): boolean {
    const text = json.includes('\\') ? unescaped(json) : json;
    return QUOTED_NAME.test(text) || this.assignments.hasCandidate(text) || this.find(text).length > 0;
  }
}

function unescaped(json: string): string {
  return json.replace(ESCAPE, (_, code?: string, letter = '') =>
    code ? String.fromCharCode(Number.parseInt(code, 16)) : (ESCAPED[letter] ?? letter),
  );
}
