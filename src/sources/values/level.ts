import { shorten } from '../../support/text.js';
import { isPlaceholder } from './coerce.js';
import { LEVEL_SCALE, LOG_LEVEL_WORDS, SHORT_LEVEL_WORDS } from './vocabulary.js';

const SYSLOG = ['FATAL', 'FATAL', 'FATAL', 'ERROR', 'WARN', 'NOTICE', 'INFO', 'DEBUG'];
const MONOLOG = ['DEBUG', 'INFO', 'WARN', 'ERROR', 'FATAL', 'FATAL'];

/** Loggers number their levels in ways that clash: 40 is a warning to pino, and an error to Python. */
const SCALES = {
  syslog: (number) => SYSLOG[number],
  pino: (number) => LEVEL_SCALE[Math.floor(number / 10) - 1],
  python: (number) => (number > 0 && number < 60 ? LEVEL_SCALE[Math.floor(number / 10)] : undefined),
  otel: (number) => LEVEL_SCALE[Math.ceil(number / 4) - 1],
  dotnet: (number) => LEVEL_SCALE[number],
  monolog: (number) => (number === 250 ? 'NOTICE' : MONOLOG[Math.floor(number / 100) - 1]),
  log4j: (number) => (number >= 5000 ? LEVEL_SCALE[Math.floor(number / 10_000)] : undefined),
} satisfies Record<string, (number: number) => string | undefined>;

export type LevelScale = keyof typeof SCALES;

const FIX = 'A mapping\'s "values" can translate it';

/** The level that a word or a number stands for. Warns if it is unknown, or if a number's scale had to be assumed. */
export function readLevel(text: string, warn?: (message: string) => void, scale?: LevelScale): string | undefined {
  const number = /^\d+(\.0+)?$/.test(text) ? Number(text) : undefined;
  const level = number === undefined ? levelNamed(text) : scale && SCALES[scale](number);
  if (level) return level;
  const likely = number === undefined ? undefined : likelyLevel(number);
  const said = `the log level ${shorten(JSON.stringify(text), 40)}`;
  if (likely) warn?.(`${said} is read as ${likely.level}, as ${likely.logger} numbers it. ${FIX} otherwise`);
  else if (isPlaceholder(text)) warn?.(`${said} is stored as null`);
  else if (number === undefined) warn?.(`${said} is unknown, and is stored as null. ${FIX}`);
  else warn?.(`${said} differs from one logger to the next, and is stored as null. ${FIX}`);
  return likely?.level;
}

/** Also reads `[error]`, `LOG_ERR`, `Level.SEVERE`, and steps within a level, such as `ERROR+2` and `debug3`. */
export function levelNamed(text: string): string | undefined {
  const word = text.toLowerCase();
  const exact = LOG_LEVEL_WORDS.get(word);
  if (exact) return exact;
  const bare = /^[[<(]?\s*(?:(?:log|level|loglevel)[._])?([a-z]+)(?:\+?\d)?\s*[\]>):]?$/.exec(word)?.[1] ?? '';
  return LOG_LEVEL_WORDS.get(bare) ?? SHORT_LEVEL_WORDS.get(bare);
}

export function isProblem(level: unknown): boolean {
  return ['WARN', 'ERROR', 'FATAL'].includes(levelNamed(String(level)) ?? '');
}

/** For a number of no known scale. 0 is left out: it is syslog's rarest level, and the usual one of Go's loggers. */
function likelyLevel(number: number): { level: string; logger: string } | undefined {
  // From 50 up, pino and Python agree that it is an error or worse.
  const logger = number < 10 ? 'syslog' : number >= 5000 ? 'log4j' : number >= 50 ? 'pino' : undefined;
  const level = number > 0 && logger && SCALES[logger](number);
  return level ? { level, logger } : undefined;
}
