import { numberOf } from '../../values/coerce.js';
import type { JsonObject } from '../../values/json.js';
import { type LevelScale, readLevel } from '../../values/level.js';
import { normalizeKey } from '../../values/paths.js';
import { LOG_LEVEL_WORDS } from '../../values/vocabulary.js';
import type { LogFields } from './fields.js';

/** Keys that give away the logger, and so the scale of a numbered level. The first match counts. */
const SCALE_SIGNS: [LevelScale, string[]][] = [
  ['syslog', ['shortmessage', 'facility', 'syslogidentifier']],
  ['python', ['asctime', 'funcname', 'lineno', 'pathname', 'excinfo', 'processname', 'levelno', 'levelnumber']],
  ['monolog', ['channel']],
  ['dotnet', ['category']],
  ['pino', ['msg', 'pid', 'hostname', 'v']],
];

const LEVEL_KEYS = /^(@?level|loglevel|severity|lvl)$/;

/** Whether the record has a place for a level, whatever stands there, or is of a format that may leave it out. */
export function hasLevel(fields: LogFields, record: JsonObject): boolean {
  return (
    Boolean(fields.level ?? fields.pythonLevel ?? fields.otelLevel ?? fields.syslogLevel) ||
    isSerilog(record) ||
    'short_message' in record ||
    Object.keys(record).some((key) => LEVEL_KEYS.test(normalizeKey(key)))
  );
}

export function levelOf(fields: LogFields, record: JsonObject, warn: (message: string) => void): string | undefined {
  const { level, pythonLevel, otelLevel, syslogLevel, statusCode } = fields;
  if (level && numberOf(level) === undefined) return readLevel(level, warn);
  if (pythonLevel) return readLevel(pythonLevel, warn, 'python');
  if (otelLevel) return readLevel(otelLevel, warn, 'otel');
  if (syslogLevel) return readLevel(syslogLevel, warn, 'syslog');
  if (level) return readLevel(level, warn, scaleOf(record));
  if (isSerilog(record)) return 'INFO';
  const odd = record.level ?? record.severity;
  if (odd !== undefined && odd !== null && typeof odd !== 'string')
    warn('a log level that is neither text nor a number is stored as null');
  // Datadog's logs have their level under `status`.
  return LOG_LEVEL_WORDS.get(statusCode?.toLowerCase() ?? '');
}

export function scaleOf(record: JsonObject): LevelScale | undefined {
  const keys = new Set(Object.keys(record).map(normalizeKey));
  const number = numberOf(record.level);
  // An application may have a `channel` or a `category` of its own, so these count only if the number fits too.
  const fits = (scale: LevelScale) =>
    scale === 'dotnet'
      ? keys.has('loglevel')
      : scale === 'monolog'
        ? (number ?? 0) >= 100
        : scale !== 'syslog' || (number ?? 0) < 10;
  return SCALE_SIGNS.find(([scale, signs]) => signs.some((key) => keys.has(key)) && fits(scale))?.[0];
}

/** Serilog's compact format leaves the level out when it is Information. */
const isSerilog = (record: JsonObject) => '@t' in record && ('@mt' in record || '@m' in record);
