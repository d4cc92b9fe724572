import type { RecordDecoder } from '../events/decoder.js';
import { fieldsOf } from '../formats/app-log/fields.js';
import { ENVELOPED } from '../layouts/detect.js';
import { type Unwrapped, unwrap } from '../layouts/envelopes.js';
import { firstEntry, LAYOUTS } from '../layouts/index.js';
import { type Layout, mergeFields } from '../layouts/layout.js';
import { hasOwnTime, innerLevel, untimedEntry } from '../layouts/loose.js';
import { mappedLayouts } from '../layouts/pattern.js';
import {
  awaitsException,
  beginsTrace,
  continuesText,
  isTraceComplete,
  namesException,
} from '../layouts/stack-trace.js';
import { isObject, type JsonObject, parseJson } from '../values/json.js';
import { isProblem, levelNamed } from '../values/level.js';

/** The format of an entry that has a level or a trace, but no layout. */
const BARE_TEXT = 'text';
const UNKNOWN_LAYOUT = 'it has a time of its own, but is in no known layout. --pattern can describe it';
const MISSES_PATTERN = 'it does not match the pattern. Widen the pattern, then use --retry-rejects';
const ANY_TIME = '2000-01-01T00:00:00Z';
/** One space may only pad a level to its width. */
const INDENTED = /^(?:\t|\s\s|$)/;
const JSON_START = /^ ?\{\s*"/;
const TIME_OR_LEVEL_KEY = /"@?(?:time|timestamp|ts|level|severity)"\s*:/;

/** What the first line of an entry says. */
export type Head =
  /** `isPlain` is set if the line is only text in an envelope. An untimed one takes the time of the entry before. */
  | { kind: 'event'; format: string; fields: JsonObject; isPlain?: boolean; isUntimed?: boolean }
  /** `record` is undefined if the JSON is broken. */
  | { kind: 'json'; json: string; record: JsonObject | undefined; isUntimed?: boolean }
  | { kind: 'reject'; reason: string };

export interface Line {
  /** Masked, with its envelope. */
  raw: string;
  /** Masked, without its envelope. */
  text: string;
  /** Undefined if the line continues the entry before it. */
  head?: Head;
}

/** The entry that a line may continue. */
export interface Previous {
  head: Head;
  texts: readonly string[];
}

/** Tells the lines that begin an entry from those that continue one. The file's own layout is tried first. */
export class LineParser {
  private readonly layouts: Layout[];

  constructor(
    private readonly decoder: RecordDecoder,
    private readonly layout: Layout | undefined,
  ) {
    this.layouts = [...(layout?.isPattern ? [layout] : []), ...mappedLayouts(decoder.mappings), ...LAYOUTS];
  }

  parse(unmasked: string, previous?: Previous): Line {
    const { layout, decoder } = this;
    const raw = decoder.masker.line(unmasked);
    const fields = layout?.parse(raw);
    if (layout && fields) return { raw, text: raw, head: { kind: 'event', format: layout.name, fields } };

    const envelope = unwrap(raw);
    const text = envelope?.text ?? raw;
    // A record is masked value by value later, since masking its text could break it.
    const head = JSON_START.test(text)
      ? this.jsonHead((unwrap(unmasked)?.text ?? unmasked).trim(), text, envelope)
      : (this.layoutHead(raw, envelope) ?? this.looseHead(text, envelope, previous));
    return { raw, text, head };
  }

  private layoutHead(raw: string, envelope: Unwrapped | undefined): Head | undefined {
    const read = (text: string) => (INDENTED.test(text) ? undefined : firstEntry(this.layouts, text.trimStart()));
    const inner = envelope && read(envelope.text);
    if (inner) return { kind: 'event', format: inner.format, fields: mergeFields(inner.fields, envelope.fields) };
    if (envelope && this.layout === ENVELOPED && INDENTED.test(envelope.text)) return undefined;
    const whole = read(raw);
    return whole && { kind: 'event', ...whole };
  }

  /** JSON with no time and no level is a dump, unless a format knows it. */
  private jsonHead(json: string, masked: string, envelope: Unwrapped | undefined): Head | undefined {
    const parsed = parseJson(json);
    const record = 'value' in parsed && isObject(parsed.value) ? parsed.value : undefined;
    if (record && this.decoder.recognizes(record)) return { kind: 'json', json, record };
    const { time, level } = record ? fieldsOf(record) : {};
    if (record && !time && level && this.decoder.recognizes({ ...record, timestamp: ANY_TIME }))
      return { kind: 'json', json, record: { ...record, ...envelope?.fields }, isUntimed: !envelope };
    if (envelope) return event({ log_level: levelNamed(level ?? ''), message: masked }, envelope, true);
    const isEntry = record ? time || level : TIME_OR_LEVEL_KEY.test(json);
    return isEntry ? { kind: 'json', json, record } : undefined;
  }

  /** The head of a line that no layout reads. */
  private looseHead(text: string, envelope: Unwrapped | undefined, previous: Previous | undefined): Head | undefined {
    const open = previous?.head.kind === 'json' ? undefined : previous;
    const plain = () => envelope && event({ message: text.trim() }, envelope, true);
    if (INDENTED.test(text)) return open || text === '' ? undefined : plain();

    const line = text.trimStart();
    const before = open?.head.kind === 'event' ? open.head : undefined;
    for (const { name, parseRepeat } of this.layouts) {
      const fields = parseRepeat?.(line);
      if (!fields) continue;
      const isSameEntry = before?.format === name && isProblem(before.fields.log_level);
      return isSameEntry ? undefined : { kind: 'event', format: name, fields };
    }

    const isPattern = this.layout?.isPattern;
    const untimed = untimedEntry(line);
    if (untimed) {
      const isTimed = /^\[?\d/.test(String(untimed.message)) && hasOwnTime(String(untimed.message));
      return (envelope ? isPattern : isTimed) ? this.unreadable() : event(untimed, envelope);
    }

    if (open && awaitsException(open.texts) && /^[A-Za-z_][\w.<>]*(?::|$)/.test(line)) return undefined;
    if (beginsTrace(line) || (namesException(line) && !line.startsWith('Caused by'))) {
      return open && ownsTrace(open, line) ? undefined : event({ log_level: 'ERROR', message: line }, envelope);
    }
    if (continuesText(line)) return open ? undefined : plain();

    const level = innerLevel(line);
    if (open && text !== line && !level && !hasOwnTime(line)) return undefined;
    if (!envelope && !hasOwnTime(line)) return level ? event({ log_level: level, message: line }, envelope) : undefined;
    if (isPattern || !envelope) return this.unreadable();
    if (!level && before && !before.isPlain && isSameWrite(before.fields, envelope) && !hasOwnTime(line))
      return undefined;
    return event({ log_level: level, message: line }, envelope, !level);
  }

  private unreadable(): Head {
    return { kind: 'reject', reason: this.layout?.isPattern ? MISSES_PATTERN : UNKNOWN_LAYOUT };
  }
}

/** Whether a trace that begins at this line was logged with the entry. If not, it is a failure of its own. */
function ownsTrace({ head, texts }: Previous, line: string): boolean {
  if (isTraceComplete(texts)) return false;
  if (head.kind !== 'event' || isProblem(head.fields.log_level)) return true;
  // Java and .NET loggers attach exceptions at any level, and name them with their package.
  return !head.isPlain && !beginsTrace(line) && /^\w+\.\w/.test(line);
}

function event(fields: JsonObject, envelope: Unwrapped | undefined, isPlain = false): Head {
  if (!envelope) return { kind: 'event', format: BARE_TEXT, fields, isUntimed: true };
  return { kind: 'event', format: envelope.format, fields: mergeFields(fields, envelope.fields), isPlain };
}

/** A container runtime stamps the lines of one write microseconds apart. Coarser times cannot show that. */
function isSameWrite(entry: JsonObject, { fields }: Unwrapped): boolean {
  const [first, time] = [String(entry.timestamp), String(fields.timestamp)];
  return /\.\d{7}/.test(time) && Math.abs(Date.parse(time) - Date.parse(first)) <= 1;
}
