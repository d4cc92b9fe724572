import { readMessage } from '../../layouts/message.js';
import { exceptionClass } from '../../layouts/stack-trace.js';
import { isObject, type JsonObject, parseJson } from '../../values/json.js';
import { fieldsOf, type LogFields } from './fields.js';

/** Where loggers put a stack trace. */
const TRACE_KEYS = ['stack_trace', 'stacktrace', 'stack', 'exception', 'exc_info'];

/** A record's fields, with what a shipper left unread in its message: JSON, or a line in a layout. Its own fields win. */
export function withShippedFields(fields: LogFields, record: JsonObject): LogFields {
  const { message, level } = fields;
  if (message === undefined) return fields;
  const isShipped = typeof record.log === 'string' ? record.log.trim() === message : !level && fields.pod !== undefined;
  if (level && !isShipped) return { errorCode: classIn(record, message), ...fields };

  const parsed = message.startsWith('{') ? parseJson(message) : undefined;
  const json = parsed && 'value' in parsed && isObject(parsed.value) ? parsed.value : undefined;
  const inner = json ? fieldsOf(json) : textFields(message);
  const errorCode = inner.errorCode ?? classIn(json ?? record, inner.message ?? '');
  return { ...inner, errorCode, ...fields, message: (isShipped && inner.message) || message };
}

function textFields(text: string): LogFields {
  const read = readMessage(text) as Partial<Record<string, string | number>>;
  const field = (name: string) => read[name]?.toString();
  return {
    level: field('log_level'),
    message: field('message'),
    errorCode: field('error_code'),
    traceId: field('trace_id'),
    spanId: field('span_id'),
    method: field('method'),
    endpoint: field('endpoint'),
    statusCode: field('status_code'),
  };
}

function classIn(record: JsonObject, message: string): string | undefined {
  const key = TRACE_KEYS.find((name) => typeof record[name] === 'string');
  return exceptionClass(key ? `${message}\n${record[key]}` : message);
}
