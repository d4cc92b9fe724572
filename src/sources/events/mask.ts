import { createHash } from 'node:crypto';
import type { MaskConfig } from '../../config/config.js';
import { isObject } from '../values/json.js';

const MASKED = '[masked]';

const KEY_NAME = '(?:routing|integration|service|api|access|secret|private)[_-]?key';
/** The ends of key names whose values are secret, as in `access_token`, `apiKey` or `X-Routing-Key`. */
const SECRET_NAME = `(?:${KEY_NAME}|token|secret|passw(?:or)?d|authorization)`;
/** These keys tell senders apart, so their masks differ. They are long and random, so a hash gives nothing away. */
const IDENTIFYING_NAME = /(routing|integration|service)[_-]?key$/i;

/** Patterns that show that text may hold a secret. Each starts at a rare character and looks back, which keeps scans fast. */
const MARKERS = [
  `=(?<=${SECRET_NAME}=)`,
  `:(?<=${SECRET_NAME}\\\\{0,3}"? ?:)`,
  '@(?<=://[^/\\s"@]{1,200}@)',
  'bearer [\\w.~+/-]{8}',
  `,(?<=${SECRET_NAME}" ?,)\\s*"value`,
  'hooks\\.slack\\.com',
];

/** A pre-check, twice as fast as `MARKERS`. Every marker but the one for `@` contains one of these. */
const HINTS = new RegExp(`token|secre|passw|autho|beare|hooks|[a-z_-]key(?<=${KEY_NAME})`, 'i');

const SECRETS_IN_TEXT: [RegExp, string][] = [
  [
    new RegExp(`(${SECRET_NAME}\\\\{0,3}" ?: ?(\\\\{0,3}"))(?!\\[masked)[^"\\\\]*(?:\\\\[^"][^"\\\\]*){0,100}`, 'gi'),
    `$1${MASKED}`,
  ],
  [/\b(bearer |authorization: ?basic )[\w.~+/-]{8,}=*/gi, `$1${MASKED}`],
  [new RegExp(`(${SECRET_NAME}=\\\\?["']?)(?!\\[masked|bearer )[^\\s&"'\\\\,;]+`, 'gi'), `$1${MASKED}`],
  [/((?:passw(?:or)?d|api[_-]?key): ?)(?!\[masked)[^\s"'\\,;]+/gi, `$1${MASKED}`],
  [/(:\/\/[^/\s"@:]{0,100}:)[^/\s"@]{1,100}@/g, `$1${MASKED}@`],
  [/(hooks\.slack\.com\/(?:services|workflows|triggers)\/)[\w/]+/g, `$1${MASKED}`],
];

/** Hides routing keys, tokens and whatever else the config names. Masking twice changes nothing more. */
export class Masker {
  private readonly markers = new RegExp(MARKERS.join('|'), 'i');
  private readonly secretKey = new RegExp(`${SECRET_NAME}$`, 'i');
  private readonly fields: string[];
  private readonly patterns: RegExp[];
  private readonly fieldsInText: RegExp[];
  /** Whether the config adds fields or patterns of its own. */
  readonly isCustom: boolean;

  constructor({ fields, patterns }: MaskConfig) {
    this.fields = fields.map((field) => `.${field.toLowerCase()}`);
    this.patterns = patterns.map((pattern) => new RegExp(pattern, 'g'));
    this.fieldsInText = fields.map((field) => {
      const name = field.slice(field.lastIndexOf('.') + 1).replace(/\W/g, '\\$&');
      return new RegExp(`(\\b${name}(?:\\\\?" ?: ?\\\\?"?|=))(?:(?<=")[^"\\\\]*|[^\\s"&,;}]+)`, 'gi');
    });
    this.isCustom = fields.length + patterns.length > 0;
  }

  /** False only if there is certainly nothing to mask in this text, or in the JSON that it spells. */
  mayApply(text: string): boolean {
    return this.isCustom || ((HINTS.test(text) || text.includes('@')) && this.markers.test(text));
  }

  text(text: string): string {
    let masked = text;
    if (this.markers.test(text))
      for (const [pattern, replacement] of SECRETS_IN_TEXT) masked = masked.replace(pattern, replacement);
    for (const pattern of this.fieldsInText) masked = masked.replace(pattern, `$1${MASKED}`);
    for (const pattern of this.patterns) masked = masked.replace(pattern, (found) => (found === '' ? '' : MASKED));
    return masked;
  }

  /** A masked copy, or the very same object if nothing in it needs masking. */
  value(value: unknown, path = ''): unknown {
    if (typeof value === 'string') return this.text(value);
    if (Array.isArray(value)) {
      const items = value.map((item) => this.value(item, path));
      return items.some((item, index) => item !== value[index]) ? items : value;
    }
    if (!isObject(value)) return value;
    const members = Object.entries(value).map(([key, item]): [string, unknown] => {
      // In a list of attributes, as OTLP has, the name stands beside the value.
      const label = value.key ?? value.name;
      const name = key === 'value' && typeof label === 'string' ? label : key;
      const at = `${path}.${name.trim().toLowerCase()}`;
      if (this.fields.some((field) => at.endsWith(field))) return [key, hide(item, () => MASKED, true)];
      if (!this.secretKey.test(name.trim())) return [key, this.value(item, at)];
      return [key, hide(item, IDENTIFYING_NAME.test(name) ? tag : () => MASKED, /passw/i.test(name))];
    });
    return members.some(([key, item]) => item !== value[key]) ? Object.fromEntries(members) : value;
  }
}

/** Masks every text inside, keeping the shape. A number under a name such as `token` is a count, not a secret. */
function hide(value: unknown, mask: (text: string) => string, numbersToo: boolean): unknown {
  if (typeof value === 'string') return value === '' || value.startsWith('[masked') ? value : mask(value);
  if (typeof value === 'number') return numbersToo ? MASKED : value;
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map((item) => hide(item, mask, numbersToo));
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, hide(item, mask, numbersToo)]));
}

function tag(secret: string): string {
  return `[masked:${createHash('sha256').update(secret.trim()).digest('hex').slice(0, 12)}]`;
}
