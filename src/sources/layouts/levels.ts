import { LOG_LEVEL_WORDS } from '../values/vocabulary.js';

/** As logcat, glog, Serilog, zerolog and .NET shorten them. */
const SHORT_NAMES = new Map(
  Object.entries({
    TRACE: 't trc trce vrb',
    DEBUG: 'v d dbg dbug',
    INFO: 'i inf',
    WARN: 'w wrn',
    ERROR: 'e eror fail',
    FATAL: 'f a c ftl',
  }).flatMap(([level, names]) => names.split(' ').map((name) => [name, level] as const)),
);

/** The level that a word or an abbreviation stands for. */
export function levelNamed(word: string): string | undefined {
  const lower = word.toLowerCase();
  return SHORT_NAMES.get(lower) ?? LOG_LEVEL_WORDS.get(lower);
}

export function isProblem(level: unknown): boolean {
  return ['WARN', 'ERROR', 'FATAL'].includes(levelNamed(String(level)) ?? '');
}
