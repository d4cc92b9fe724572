import type { JsonObject } from '../values/json.js';
import { firstEntry, LAYOUTS } from './index.js';
import { innerLevel, untimedEntry } from './loose.js';
import { beginsTrace, exceptionClass, namesException } from './stack-trace.js';

/**
 * The native fields in a free text, such as a shipper's `log` field: its level, its exception class, the message without
 * its header, and whatever else its layout holds. A text in no layout is the message as it stands.
 */
export function readMessage(text: string): JsonObject {
  const end = text.search(/\r?\n|$/);
  const first = text.slice(0, end);
  const isTrace = beginsTrace(first) || namesException(first);
  const fields = firstEntry(LAYOUTS, first)?.fields ??
    untimedEntry(first) ?? { log_level: isTrace ? 'ERROR' : innerLevel(first), message: first };
  const message = `${fields.message ?? ''}${text.slice(end)}`;
  return { ...fields, message, error_code: fields.error_code ?? exceptionClass(`${message}\n`) };
}
