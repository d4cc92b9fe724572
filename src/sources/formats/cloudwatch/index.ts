import { DAY } from '../../../support/duration.js';
import { digest, embeddedObject, firstText, listOf, objectOf, textOf, wordOf } from '../../values/coerce.js';
import type { JsonObject } from '../../values/json.js';
import { withChosen } from '../../workloads/identity.js';
import { labelsOf } from '../../workloads/parts.js';
import type { Format, FormatContext, Mapped } from '../format.js';
import { episodeId, fault, fromWebhook, notice } from '../format.js';
import { placeOf } from '../labels.js';
import { type Alarm, alarmOfEvent, alarmOfSns } from './alarm.js';

const SERVICE_DIMENSIONS = [
  'ServiceName',
  'Service',
  'service',
  'Application',
  'FunctionName',
  'ApiName',
  'AutoScalingGroupName',
  'DBClusterIdentifier',
  'DBInstanceIdentifier',
  'CacheClusterId',
  'TableName',
  'QueueName',
  'TargetGroup',
  'LoadBalancer',
  'LoadBalancerName',
  // In Container Insights, a pod goes by the name of its controller.
  'PodName',
  'NodeName',
  'ClusterName',
];
const HOST_DIMENSIONS = ['InstanceId', 'host', 'NodeName', 'DBInstanceIdentifier', 'PodName'];
const ENVIRONMENT_DIMENSIONS = ['Environment', 'environment', 'Stage'];

const NO_ALARM = 'the message holds no CloudWatch alarm. Keep other senders off this SNS topic or SQS queue';

export const cloudwatch: Format = {
  name: 'cloudwatch',
  quietTime: DAY,
  recognizes(record) {
    const first = objectOf(listOf(record.Records)[0]);
    return (
      ('AlarmName' in record && 'NewStateValue' in record) ||
      ('TopicArn' in record && 'Message' in record) ||
      isAlarmEvent(record) ||
      'Sns' in first ||
      wordOf(first.eventSource) === 'aws:sqs'
    );
  },
  map(record, context) {
    if (!Array.isArray(record.Records)) return [unwrap(record, context)];
    return record.Records.map((part: unknown) => {
      const { Sns, body } = objectOf(part);
      return { ...unwrap(Sns ?? body, context), part, toRecord: () => ({ Records: [part] }) };
    });
  },
};

const isAlarmEvent = (record: JsonObject) =>
  wordOf(record.source) === 'aws.cloudwatch' && ('detail' in record || 'alarmData' in record);

/** SNS and SQS each put the message inside a string. */
function unwrap(wrapped: unknown, context: FormatContext, sentAt?: unknown): Mapped {
  const message = embeddedObject(wrapped);
  if (!message) return fault(NO_ALARM);
  if ('AlarmName' in message) return mapAlarm(alarmOfSns(message), sentAt, context);
  if (isAlarmEvent(message)) {
    const [type, alarm] = [textOf(message['detail-type']), alarmOfEvent(message)];
    // A configuration change includes the current state too, but must not fire the alarm.
    if (!type || /state change$/i.test(type)) return mapAlarm(alarm, sentAt, context);
    return fromWebhook(notice('INFO', [type, alarm.name].filter(Boolean).join(': ')), message.time, context);
  }
  if (wordOf(message.Type).endsWith('confirmation')) {
    if (wordOf(message.Type) === 'subscriptionconfirmation') {
      context.warn(
        'an SNS subscription waits to be confirmed. To get alarms, open the URL that `alertpipe receive` printed, or the SubscribeURL of the original message',
      );
    }
    const text = `SNS ${textOf(message.Type)} for ${textOf(message.TopicArn) ?? 'a topic'}`;
    return fromWebhook(notice('INFO', text), message.Timestamp, context);
  }
  return unwrap(message.Message, context, message.Timestamp);
}

function mapAlarm(alarm: Alarm, sentAt: unknown, context: FormatContext): Mapped {
  const { name, state, dimensions } = alarm;
  if (!name) return fault('a CloudWatch alarm needs its name, in AlarmName or detail.alarmName');
  const subject = {
    cluster: textOf(dimensions.ClusterName),
    namespace: alarm.namespace === 'ContainerInsights' ? textOf(dimensions.Namespace) : undefined,
    name: firstText(dimensions, SERVICE_DIMENSIONS) ?? alarm.namespace,
    host: firstText(dimensions, HOST_DIMENSIONS),
    environment: firstText(dimensions, ENVIRONMENT_DIMENSIONS),
  };
  const place = {
    ...placeOf(withChosen(subject, labelsOf(dimensions), context.identityLabels)),
    labels: { ...dimensions, metric_namespace: alarm.namespace, metric: alarm.metric },
  };
  const time = alarm.time ?? sentAt;
  if (state === 'insufficient_data') {
    return fromWebhook(notice('WARN', `CloudWatch alarm ${name} has insufficient data`, place), time, context);
  }
  if (state !== 'alarm' && state !== 'ok') {
    return fault('the state of a CloudWatch alarm must be ALARM, OK or INSUFFICIENT_DATA');
  }
  const fingerprint = digest('cloudwatch', alarm.identity);
  const start = state === 'alarm' ? alarm.time : alarm.since;
  const event = {
    event_type: 'alert',
    ...place,
    alert_type: name,
    alert_id: episodeId(fingerprint, start),
    starts_at: start,
    ends_at: state === 'ok' ? alarm.time : undefined,
    fingerprint,
    status: state === 'alarm' ? 'firing' : 'resolved',
    threshold: alarm.threshold,
    current_value: alarm.value,
    message: [alarm.description, alarm.reason].filter(Boolean).join('\n') || undefined,
  };
  return fromWebhook(event, time, context);
}
