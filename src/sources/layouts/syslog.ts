import type { JsonObject } from '../values/json.js';
import type { Layout } from './layout.js';
import { LEVEL, readHeader, unlessDash } from './layout.js';

const SEVERITIES = ['emerg', 'alert', 'crit', 'err', 'warning', 'notice', 'info', 'debug'];
const FACILITIES = [
  ...'kern user mail daemon auth syslog lpr news uucp cron authpriv ftp ntp audit alert clock'.split(' '),
  ...Array.from({ length: 8 }, (_, index) => `local${index}`),
];

const PRIORITY = String.raw`(?:<(?<priority>\d{1,3})>)?`;
const ISO_TIME = String.raw`\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d+)?(?:Z|[+-]\d\d:?\d\d)?`;
const BSD_TIME = String.raw`(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec) [ \d]?\d (?:\d{4} )?\d\d:\d\d:\d\d(?:\.\d+)?`;

/** A relay over TCP may put the message's length in front. */
const RFC_5424 = new RegExp(
  String.raw`^(?:\d+ (?=<))?${PRIORITY}1 (?<time>${ISO_TIME}|-) (?<host>\S+) (?<program>\S+) (?<pid>\S+) (?<id>\S+) (?=[-[])`,
);
/** A local sender leaves the host out. A level in its place means that this is an application's own log. */
const RFC_3164 = new RegExp(
  String.raw`^${PRIORITY}(?:(?<bsd>${BSD_TIME})|(?<iso>${ISO_TIME})) (?!(?:${LEVEL})\b)(?:(?<host>[\w.:-]*\w)(?= |$))?`,
);
const TAG = new RegExp(
  String.raw`^(?:-- )?(?!(?:${LEVEL}):)(?<program>[^\s:[(]+|\([^\s)]+\))(?: v?\d[\d.#-]*)?(?: ?\((?<module>[^)]*)\))?` +
    String.raw`(?:\[(?<pid>[^\]\s]*)\](?: \([^)]*\))?)?:(?!//)`,
);

/** RFC 5424, and RFC 3164 as it is sent or as a daemon files it, with its own times or ISO 8601. */
export const syslog: Layout = { name: 'syslog', parse: (line) => modernEntry(line) ?? traditionalEntry(line) };

function traditionalEntry(line: string): JsonObject | undefined {
  const header = readHeader(RFC_3164, line);
  if (!header) return undefined;
  const tag = readHeader(TAG, header.rest);
  // Many logs begin with an ISO time and a word, so syslog also needs a priority, or a host and a tag.
  if (header.iso && !header.priority && !(header.host && (tag || /^(last )?message repeated/.test(header.rest))))
    return undefined;
  const { level, facility } = decodePriority(header.priority);
  return {
    timestamp: header.bsd ?? header.iso,
    host_id: header.host,
    application_id: tag?.program,
    log_level: level,
    message: (tag ?? header).rest,
    labels: { facility, module: tag?.module, pid: tag?.pid },
  };
}

function modernEntry(line: string): JsonObject | undefined {
  const header = readHeader(RFC_5424, line);
  if (!header) return undefined;
  const { level, facility } = decodePriority(header.priority);
  const { parameters, message } = readStructuredData(header.rest);
  return {
    timestamp: unlessDash(header.time),
    host_id: unlessDash(header.host),
    application_id: unlessDash(header.program),
    log_level: level,
    message,
    labels: { ...parameters, facility, pid: unlessDash(header.pid), msgid: unlessDash(header.id) },
  };
}

function decodePriority(priority: string | undefined): { level?: string; facility?: string } {
  return priority ? { level: SEVERITIES[Number(priority) % 8], facility: FACILITIES[Number(priority) >> 3] } : {};
}

/** `[id name="value"]…` or a dash, then the message. What is malformed stays in the message. */
function readStructuredData(text: string): { parameters: Record<string, string>; message: string } {
  const token = /\[([^\s\]="]{1,64})| ([^\s\]="]{1,64})="((?:[^"\\]|\\.){0,8192})"|\]/y;
  const parameters: Record<string, string> = {};
  let [id, end] = ['', /^-( |$)/.test(text) ? 1 : 0];
  for (let match = token.exec(text); match; match = token.exec(text)) {
    const [, opened, name, value = ''] = match;
    if (opened) id = opened;
    else if (name) parameters[`${id}.${name}`] = value.replace(/\\(["\\\]])/g, '$1');
    else {
      end = token.lastIndex;
      if (text[end] !== '[') break;
    }
  }
  // Trimming also takes off the byte-order mark that announces UTF-8.
  return { parameters, message: text.slice(end).trimStart() };
}
