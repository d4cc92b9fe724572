import { HOUR } from '../../../support/duration.js';
import { listOf, objectOf, textOf, wordOf } from '../../values/coerce.js';
import { isObject, type JsonObject } from '../../values/json.js';
import { type Format, type FormatContext, fault, type Mapped } from '../format.js';
import { isActiveAlert, mapActiveAlert, mapRuleGroups } from './active-alerts.js';
import { isResultItem, mapResult } from './result.js';

const RESULT_TYPES = ['matrix', 'vector', 'scalar', 'string'];
const ERROR_KEYS = new Set(['status', 'errorType', 'error', 'data', 'warnings', 'infos']);
const UNKNOWN_REPLY =
  'not a reply of /api/v1/query_range, query, alerts or rules that holds series or alerts. Save one of those';

/** Saved replies of Prometheus's HTTP API, whole or item by item. Exposition text comes here too, a sample at a time. */
export const prometheus: Format = {
  name: 'prometheus',
  // An open episode is repeated every hour, but is heard only when a run reads the server.
  quietTime: 4.5 * HOUR,
  recognizes: (record) => isResultItem(record) || isActiveAlert(record) || isError(record) || isReply(record),
  map(record, context) {
    if (isResultItem(record)) return mapResult([record], context);
    if (isActiveAlert(record)) return [mapActiveAlert(record, context)];
    if (isError(record)) {
      const cause = `${textOf(record.errorType)}: ${textOf(record.error)}`;
      return [fault(`Prometheus answered with an error (${cause}). Correct the request and save its reply again`)];
    }
    for (const warning of listOf(record.warnings))
      context.warn(`Prometheus warned, so its reply may be incomplete: ${textOf(warning)}`);
    if (record.isPartial === true) context.warn('the server marked its reply as partial, so series may be missing');
    return mapData(objectOf(record.data), context);
  },
};

const isError = (record: JsonObject) =>
  wordOf(record.status) === 'error' &&
  'errorType' in record &&
  'error' in record &&
  Object.keys(record).every((key) => ERROR_KEYS.has(key));

function isReply({ status, data }: JsonObject): boolean {
  if (!isObject(data) || wordOf(status) !== 'success') return false;
  const { resultType, alerts, groups } = data;
  if (Array.isArray(alerts)) return alerts.length === 0 || alerts.some((alert) => isActiveAlert(objectOf(alert)));
  if (Array.isArray(groups)) return groups.every((group) => 'rules' in objectOf(group));
  return RESULT_TYPES.includes(wordOf(resultType));
}

function mapData({ resultType, result, alerts, groups }: JsonObject, context: FormatContext): Mapped[] {
  if (Array.isArray(alerts)) return alerts.map((alert) => mapActiveAlert(alert, context));
  if (Array.isArray(groups)) return mapRuleGroups(groups, context);
  const type = wordOf(resultType);
  if (!Array.isArray(result) || type === 'string') return [fault(UNKNOWN_REPLY)];
  if (result.length === 0) context.warn('the query matched no series');
  return mapResult(type === 'scalar' ? [{ metric: {}, value: result }] : result, context);
}
