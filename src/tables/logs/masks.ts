/** What stands for a variable part in a template. */
export const MASK = '<*>';

/** A pattern in the syntax that RE2 and Java share, and its replacement, in which `\1` is the first group. */
export type Rule = readonly [pattern: string, replacement: string];

const re = String.raw;
const MASKED = re`<\*>`;

// Neither engine's patterns can look behind. So where a value must not be masked, the sign before it is swapped for a placeholder.
const [KEPT_EQUALS, KEPT_COLON] = ['\uE000', '\uE001'];

/** Keys, such as a status, whose values belong to the message and are not masked. */
const TELLING_KEYS =
  '(?i:status|state|result|outcome|reason|cause|error|err|exception|level|action|event|method|op|operation|msg|message)';
const WEEKDAY = '(?:Mon|Tues?|Wed(?:nes)?|Thu(?:rs)?|Fri|Sat(?:ur)?|Sun)(?:day)?';
const MONTH =
  '(?:Jan(?:uary)?|Feb(?:ruary)?|Mar(?:ch)?|Apr(?:il)?|May|June?|July?|Aug(?:ust)?|Sep(?:tember)?|Oct(?:ober)?|(?:Nov|Dec)(?:ember)?)';
const UNIT = '(?:[kKMGTP]i?B|[kmg]b|B|bytes?|[nuµm]s|secs?|seconds?|mins?|minutes?|hours?|days?|[AP]M)';
const DOMAIN = '(?:com|net|org|edu|gov|mil|info|biz|local|localdomain|internal|lan|svc)';
const LABEL = '[a-zA-Z0-]+';
const PATH = re`[^\s,;()\[\]{}<>'"]*[^\s,;()\[\]{}<>'".:]`;
const OBJECT = re`[\w.$]*\w[({]\w+[=${KEPT_EQUALS}]`;
const BRACKETED_PAIR: Rule = [re`([\[{(,] ?[\w ]*\w ?: ?)[\w.-]+([,\]})])`, re`\1${MASK}\2`];
const CLOSED_OBJECT: Rule = [re`${OBJECT}[^(){}]*[)}]`, MASK];

/** Turns each run of letters and digits that holds a digit into `0`, which the other rules then take for any number. */
export const DIGITS: Rule = ['[A-Za-z]*[0-9][A-Za-z0-9]*', '0'];

/** In order. Each names a kind of value, never a message. */
export const RULES: readonly Rule[] = [
  // The first line says what happened; a stack trace may follow it.
  [re`(?s)^\s+|\s*\n.*`, ''],
  [re`\s+`, ' '],
  [re`\b(${TELLING_KEYS}"?)=(["']?[A-Za-z])`, re`\1${KEPT_EQUALS}\2`],
  [re`\b(${TELLING_KEYS}"?):( ?["']?[A-Za-z])`, re`\1${KEPT_COLON}\2`],

  // Printed objects, from the inside out, and one that was cut short.
  CLOSED_OBJECT,
  CLOSED_OBJECT,
  CLOSED_OBJECT,
  [re`${OBJECT}.*`, MASK],

  // URLs, mail addresses and Windows paths; other paths; host names.
  [re`\b[a-zA-Z][\w+.-]*://${PATH}|[\w.+-]+@[\w.-]*\w|\b[A-Za-z]:\\${PATH}`, '0'],
  [re`(^|[ (\[{=:,'"])(?:[.~]*/|[\w.-]+/[\w.-]+/)${PATH}`, re`\1${MASK}`],
  [re`\b(?:${LABEL}\.)+(?:${DOMAIN}|${LABEL}\.[a-z]{2})(\.?(?:$|[^\w.(]))|\blocalhost\b`, re`${MASK}\1`],

  // The words of a date; hex that happens to have no digit.
  [re`\b(?:${WEEKDAY},? )?(?:0[ /-]${MONTH}\b|${MONTH} 0)`, '0'],
  [re`0:0 (?:[A-Z]{1,3}T|UTC)\b|\b(?:[a-f]{8,}|[A-F]{8,})\b|\b(?:(?:0|[a-fA-F]{2}):){5,}(?:0|[a-fA-F]{2})\b`, '0'],

  // Values that are known by what stands around them. A quoted phrase is a message, and stays.
  [re`=(?:"[^"]*"|'[^']*'|\[[^\]]*\]|[^\s,;&)\]}"]*)`, `=${MASK}`],
  [re`(^|[ (\[{:,])(?:"[^\s"]*"|'[^\s']*'|\x60[^\s\x60]*\x60)($|[^\w:${KEPT_COLON}])`, re`\1${MASK}\2`],
  [re`(": ?)"[^"]*"`, re`\1${MASK}`],
  [re`(: ?\[)[\w.:-]+(?:, ?[\w.:-]+)*(\]|,? ?$)`, re`\1${MASK}\2`],
  // Twice, since neighbours share a comma.
  BRACKETED_PAIR,
  BRACKETED_PAIR,
  [re`\b((?i:for|by|as|from|of|to|invalid|illegal|unknown) user) [\w.-]*\w`, re`\1 ${MASK}`],

  // Any word that holds a number, with its sign and its unit.
  [re`[+#$]?[\w.$/-]*0(?:[\w.$/+-]*\w)?(?:%| ${UNIT}\b)?`, MASK],

  // A list is one value, however long; so is a value with another in brackets.
  [re`${MASKED}(?: ?\((?:${MASKED})?\)|[ ,;:/|@+-]*${MASKED})+`, MASK],
  [re`\[(?:${MASKED})?\]`, `[${MASK}]`],
  [KEPT_EQUALS, '='],
  [KEPT_COLON, ':'],
];
