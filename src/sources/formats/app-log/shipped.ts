import { readMessage } from '../../layouts/message.js';
import { isObject, type JsonObject, parseJson } from '../../values/json.js';
import { workloadName } from '../../workloads/parts.js';
import { fieldsOf, type LogFields } from './fields.js';
import { levelOf } from './level.js';

/** A record's fields, with what a shipper left unread in its message: JSON, or a line in a layout. Its own fields win. */
export function withShippedFields(fields: LogFields, record: JsonObject): LogFields {
  const { message, level } = fields;
  if (message === undefined) return fields;
  const isShipped = typeof record.log === 'string' ? record.log.trim() === message : !level && fields.pod !== undefined;
  if (level && !isShipped) return fields;

  const parsed = message.startsWith('{') ? parseJson(message) : undefined;
  const json = parsed && 'value' in parsed && isObject(parsed.value) ? parsed.value : undefined;
  // Only its own keys say on which scale the inner record numbers its level.
  const inner = json ? withLevelNamed(fieldsOf(json), json) : textFields(message);
  if (workloadName({ product: fields.product, container: fields.container })) inner.service = undefined;
  return { ...inner, ...fields, message: (isShipped && inner.message) || message };
}

function withLevelNamed(fields: LogFields, record: JsonObject): LogFields {
  let isSure = true;
  const level = levelOf(fields, record, () => {
    isSure = false;
  });
  return isSure ? { ...fields, level } : fields;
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
