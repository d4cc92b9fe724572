import { embeddedObject, listOf, numberOf, objectOf, textOf, timeOf, wordOf } from '../../values/coerce.js';
import { isObject, type JsonObject } from '../../values/json.js';

/** An alarm's change of state, from SNS or EventBridge. */
export interface Alarm {
  name?: string;
  /** The ARN, or else the account, region and name. */
  identity: unknown;
  state: string;
  time?: string;
  /** When the previous state began, if that state was ALARM. */
  since?: string;
  description?: string;
  reason?: string;
  namespace?: string;
  metric?: string;
  dimensions: JsonObject;
  value?: number;
  threshold?: number;
}

export function alarmOfSns(message: JsonObject): Alarm {
  const trigger = objectOf(message.Trigger);
  // With metric math, the first entry may be an expression.
  const metric =
    listOf(trigger.Metrics)
      .map((entry) => objectOf(objectOf(entry).MetricStat).Metric)
      .find(isObject) ?? trigger;
  const dimensions = listOf(metric.Dimensions).map(objectOf);
  const reason = textOf(message.NewStateReason);
  return {
    name: textOf(message.AlarmName),
    identity: textOf(message.AlarmArn) ?? [message.AWSAccountId, message.Region, message.AlarmName].map(textOf),
    state: wordOf(message.NewStateValue),
    time: timeOf(message.StateChangeTime),
    description: textOf(message.AlarmDescription),
    reason,
    namespace: textOf(metric.Namespace),
    metric: textOf(metric.MetricName),
    dimensions: Object.fromEntries(dimensions.map((each) => [each.name ?? each.Name, each.value ?? each.Value])),
    value: readingIn(reason),
    threshold: numberOf(trigger.Threshold),
  };
}

/** An EventBridge event, or what an alarm hands straight to a Lambda function. */
export function alarmOfEvent(event: JsonObject): Alarm {
  const detail = objectOf(event.detail ?? event.alarmData);
  const [state, previous] = [objectOf(detail.state), objectOf(detail.previousState)];
  const configuration = objectOf(detail.configuration);
  const metric = listOf(configuration.metrics)
    .map((entry) => objectOf(objectOf(entry).metricStat).metric)
    .find(isObject);
  const data = objectOf(embeddedObject(state.reasonData));
  const reason = textOf(state.reason);
  const readings = listOf(data.recentDatapoints).map(numberOf);
  return {
    name: textOf(detail.alarmName),
    identity: textOf(listOf(event.resources)[0] ?? event.alarmArn) ?? [event.account, event.region, detail.alarmName],
    state: wordOf(state.value),
    time: timeOf(state.timestamp) ?? timeOf(event.time),
    since: wordOf(previous.value) === 'alarm' ? timeOf(previous.timestamp) : undefined,
    description: textOf(configuration.description),
    reason,
    namespace: textOf(metric?.namespace),
    metric: textOf(metric?.name),
    dimensions: objectOf(metric?.dimensions),
    value: readings.findLast((reading) => reading !== undefined) ?? readingIn(reason),
    threshold: numberOf(data.threshold),
  };
}

/** The newest reading in "Threshold Crossed: 2 datapoints [91.0 (02/03/26 10:05:00), 88.5 (02/03/26 10:00:00)] …". */
function readingIn(reason = ''): number | undefined {
  const list = /^Thresholds? Crossed[^[]*\[([^\]]*)\]/i.exec(reason)?.[1] ?? '';
  const readings = list.split(',').map((item) => {
    const [, value, day, month, year, clock] = /^\s*(\S+)(?: \((\d\d)\/(\d\d)\/(\d\d) ([\d:]+)\))?/.exec(item) ?? [];
    return { value: numberOf(value), time: [year, month, day, clock].join('') };
  });
  return readings.reduce((newest, each) => (each.time >= newest.time ? each : newest)).value;
}
