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
const UNIT =
  '(?:(?:[kKMGTP]i?B|[kmg]b|B|[bB]ytes?)(?:/s)?|[kKMG]bps|[kMG]?Hz|[nuµm]?s|(?:milli|micro|nano)?(?:secs?|seconds?)|millis|' +
  'mins?|minutes?|hrs?|hours?|days?|weeks?|months?|years?|[AP]M)';
const DOMAIN =
  '(?:com|net|org|edu|gov|mil|info|biz|local|localdomain|internal|lan|svc|corp|cloud|dev|xyz|arpa|[a-z]{2})';
const EXTENSION =
  '(?:txt|log|csv|json|xml|ya?ml|conf|cfg|ini|properties|html?|css|php|pdf|png|jpe?g|gif|zip|tar|jar|exe|dll|tmp|dat|pem|sock|plist|apk)';
/** Nouns that a name follows, as in `queue: orders` or `pod web-api`. */
const NAMED_THINGS =
  '(?i:name|user|account|host|node|server|peer|pod|container|namespace|cluster|service|app|package|process|thread|job|queue|' +
  'topic|table|database|index|bucket|volume|device|interface|file|key|tenant|group|region|zone|domain)';
const HEX_BYTE = '(?:0|[a-fA-F]{2})';
const LABEL = '[a-zA-Z0_-]+';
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
  [re`\b(${TELLING_KEYS}"? ?)=( ?["']?[A-Za-z])`, re`\1${KEPT_EQUALS}\2`],
  [re`\b(${TELLING_KEYS}"?):( ?["']?[A-Za-z])`, re`\1${KEPT_COLON}\2`],

  // A bound or an estimate, such as `<1 sec` or `~5`, and a price are numbers like any other.
  [re`(^|[ (\[=:])(?:[<>]=?|[~≈±€£¥])(0(?:\.0)?(?:$|[ %,;)\]]|\.$))`, re`\1\2`],

  // Printed objects, from the inside out, and one that was cut short.
  CLOSED_OBJECT,
  CLOSED_OBJECT,
  CLOSED_OBJECT,
  [re`${OBJECT}.*`, MASK],

  // URLs, mail addresses and Windows paths; other paths; host names.
  [re`\b[a-zA-Z][\w+.-]*://${PATH}|[\w.+-]+@[\w.-]*\w|(?:\b[A-Za-z]:|\\)\\${PATH}`, '0'],
  [re`(^|[ (\[{=:,'"])(?:[.~]*/|[\w.-]+/[\w.-]+/)${PATH}`, re`\1${MASK}`],
  [re`(?:\b\w[\w.-]*/)?\b(?:${LABEL}\.)+(?:${DOMAIN}|${EXTENSION})(\.?(?:$|[^\w.(]))|\blocalhost\b`, re`${MASK}\1`],
  // A host is also known by its port, and an application by its reversed domain. A class name has capitals, and stays.
  [re`\b[\w-]+(?:\.[\w-]+)+:0\b`, '0'],
  [re`\b((?i:to|from|at|on|via|host|server|peer|proxy|tcp|udp) )[a-zA-Z][\w-]*:0\b`, re`\1${MASK}`],
  [re`(^|[^\w.])(?:com|org|net|io)(?:\.[a-z0_]+){2,}(\.?(?:$|[^\w.(]))`, re`\1${MASK}\2`],

  // The words of a date; hex that happens to have no digit.
  [re`\b(?:${WEEKDAY},? )?(?:0[ /-]${MONTH}\b|${MONTH} 0)`, '0'],
  [re`0:0 (?:[A-Z]{1,3}T|UTC)\b|\b(?:[a-f]{8,}|[A-F]{8,})\b|\b(?:${HEX_BYTE}[: ]){5,}${HEX_BYTE}\b`, '0'],
  [re`\b0(?:::?(?:0|[a-f]{1,4})\b){3,}`, '0'],

  // Values that are known by what stands around them. A quoted phrase is a message, and stays.
  [re` = (?:"[^"]*"|'[^']*'|[^\s,;&()\[\]{}"]+)`, '='],
  [re`=(?:"[^"]*"|'[^']*'|\[[^\]]*\]|[^\s,;&)\]}"]*)`, `=${MASK}`],
  [re`(^|[ (\[{:,])(?:"[^\s"]*"|'[^\s']*'|\x60[^\s\x60]*\x60)($|[^\w:${KEPT_COLON}])`, re`\1${MASK}\2`],
  [re`(": ?)"[^"]*"`, re`\1${MASK}`],
  [re`(: ?\[)[\w.:-]+(?:, ?[\w.:-]+)*(\]|,? ?$)`, re`\1${MASK}\2`],
  [re`\[[\w.:-]+(?:, ?[\w.:-]+)+\]`, `[${MASK}]`],
  [re`\b(?:true|false|True|False|TRUE|FALSE)\b`, MASK],
  [re`(: ?)(?:null|nil|None|\(null\)|<nil>)($|[ ,;)\]}])`, re`\1${MASK}\2`],
  // Twice, since neighbours share a comma.
  BRACKETED_PAIR,
  BRACKETED_PAIR,
  [re`\b((?i:for|by|as|from|of|to|invalid|illegal|unknown) user) [\w.-]*\w`, re`\1 ${MASK}`],
  [re`\b((?i:user)|for) [\w.-]*\w( from (?:0|${MASKED}))`, re`\1 ${MASK}\2`],
  [re`\b((?i:user)) [\w.-]*\w( (?:logged|signed|authenticated|connected|disconnected)\b)`, re`\1 ${MASK}\2`],
  // After a noun, a name is a compound word, or an item of a list. `to the database: timeout` has none.
  [re`\b(${NAMED_THINGS}:? )[a-z0]+(?:[_.-][a-z0]+)+($|[^\w(])`, re`\1${MASK}\2`],
  [re`(\b${NAMED_THINGS} ?: ?)[\w.-]+([,;)\]}]| \w+[:=])`, re`\1${MASK}\2`],
  [
    re`((?:[,;] ?${NAMED_THINGS}|(?i:name)|\b(?i:id|user)|[a-z](?:Id|ID|_id)) ?: ?)[\w.-]+($|[,;)\]}]| \w+[:=])`,
    re`\1${MASK}\2`,
  ],

  // Any word that holds a number, with its sign and its unit.
  [re`[+#$]?[\w.$/-]*0(?:[\w.$/+-]*\w)?(?:%| ${UNIT}\b)?`, MASK],

  // A list is one value, however long; so is a value with another in brackets.
  [re`${MASKED}(?: ?\((?:${MASKED})?\)|[ ,;:/|@+#~_-]*${MASKED})+`, MASK],
  [re`\[(?:${MASKED})?\]`, `[${MASK}]`],
  [KEPT_EQUALS, '='],
  [KEPT_COLON, ':'],
];
