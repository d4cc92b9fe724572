import { describe, expect, test } from 'vitest';
import { subjectOf } from '../../src/sources/workloads/identity.js';
import { workloadOfClaim, workloadOfOwned, workloadOfPod } from '../../src/sources/workloads/object-names.js';
import { at, log, metric, testLake } from '../support/lake.js';
import { formatOf, read } from './read.js';

/** `a=1 b=2` */
const labels = (text) => Object.fromEntries(text.split(' ').map((pair) => pair.split('=')));

const LONG = 'a-release-with-a-very-long-name-and-a-long-chart-name';

test.each([
  ['orders-7d9f8c6b5-x2k4p', 'orders'],
  ['redis-cache-6d4b75cb6d-9zq7w', 'redis-cache'],
  ['api-v2-5788996447-lkjhg', 'api-v2'],
  ['backup-29012345-x2k4p', 'backup'],
  ['backup-29012345-3-x2k4p', 'backup'],
  ['migrate-20260302-x2k4p', 'migrate-20260302'],
  ['fluent-bit-x2k4p', 'fluent-bit'],
  ['redis-db5-x2k4p', 'redis-db5'],
  ['redis-cache-0', 'redis-cache'],
  ['kafka-2-12', 'kafka-2'],
  [`${LONG}-7d9fx2k4p`, LONG],
  ['redis-cache', undefined],
  ['nginx-proxy', undefined],
  ['gateway-https', undefined],
])('the pod %s belongs to %s', (pod, workload) => expect(workloadOfPod(pod)).toBe(workload));

test('a static pod loses the name of its node', () => {
  expect(workloadOfPod('kube-apiserver-ip-10-0-1-7', { namespace: 'kube-system' })).toBe('kube-apiserver');
  expect(workloadOfPod('kube-vip-master-1', { namespace: 'kube-system', node: 'master-1' })).toBe('kube-vip');
  expect(workloadOfPod('etcd-backup-0', { namespace: 'shop' })).toBe('etcd-backup');
  expect(workloadOfPod('web-worker-1', { namespace: 'shop', node: 'worker-1' })).toBe('web-worker');
});

test.each(['backup-29012345', 'migrate-20260302', 'seed-2901', 'migrate-a1b2c3d'])(
  'the Job %s and its pod agree',
  (job) => expect(workloadOfPod(`${job}-x2k4p`)).toBe(workloadOfOwned(job)),
);

test.each([
  ['data-redis-0', 'redis'],
  ['redis-data-shop-redis-master-0', 'shop-redis-master'],
  ['prometheus-k8s-db-prometheus-k8s-1', 'prometheus-k8s'],
  ['search-master-search-master-2', 'search-master'],
  ['data-orders-db-0', 'orders-db'],
  ['orders-db-1', 'orders-db'],
  ['mysql-pv-claim', 'mysql'],
])('the claim %s belongs to %s', (claim, workload) => expect(workloadOfClaim(claim)).toBe(workload));

describe('alerts of kube-prometheus', () => {
  const STATE = 'job=kube-state-metrics service=kps-kube-state-metrics instance=10.0.1.5:8080';
  const STATE_POD = `${STATE} pod=kps-kube-state-metrics-6d4b75cb6d-9zq7w container=kube-state-metrics`;
  const KUBELET = 'job=kubelet service=kps-kubelet instance=10.0.1.7:10250 node=n1';
  const NODE = 'job=node-exporter service=kps-prometheus-node-exporter namespace=monitoring';
  const NODE_POD = `${NODE} pod=kps-prometheus-node-exporter-x2k4p container=node-exporter`;
  const PROBE = 'job=blackbox-exporter namespace=monitoring pod=blackbox-exporter-6d4b75cb6d-9zq7w';
  const PUSH = 'service=pushgateway namespace=monitoring pod=pushgateway-6d4b75cb6d-9zq7w container=pushgateway';
  const POD = 'orders-7d9f8c6b5-x2k4p';

  // The last column is `namespace/name@host`.
  test.each([
    ['KubePodCrashLooping', `${STATE} namespace=shop pod=${POD} container=app`, `shop/orders@${POD}`],
    ['KubePodNotReady', `namespace=shop pod=${POD}`, `shop/orders@${POD}`],
    ['KubeContainerWaiting', `${STATE} namespace=shop pod=debug container=app`, 'shop/debug@debug'],
    ['KubeDeploymentReplicasMismatch', `${STATE_POD} namespace=shop deployment=orders`, 'shop/orders@'],
    ['KubeStatefulSetReplicasMismatch', `${STATE_POD} namespace=shop statefulset=redis`, 'shop/redis@'],
    ['KubeDaemonSetRolloutStuck', `${STATE_POD} namespace=logs daemonset=fluent-bit`, 'logs/fluent-bit@'],
    ['KubeJobFailed', `${STATE_POD} namespace=data job_name=backup-29012345`, 'data/backup@'],
    ['KubeHpaMaxedOut', `${STATE_POD} namespace=shop horizontalpodautoscaler=keda-hpa-orders`, 'shop/orders@'],
    ['KubePdbNotEnoughHealthyPods', `${STATE_POD} namespace=shop poddisruptionbudget=orders-pdb`, 'shop/orders@'],
    ['KubeQuotaExceeded', `${STATE_POD} namespace=shop resourcequota=compute`, 'shop/shop@'],
    ['KubePersistentVolumeErrors', `${STATE_POD} namespace=monitoring persistentvolume=pv-7`, '/pv-7@'],
    ['KubeNodeNotReady', `${STATE_POD} namespace=monitoring node=n1`, '/n1@n1'],
    ['KubeNodeReadinessFlapping', 'node=n1', '/n1@n1'],
    ['KubeletTooManyPods', 'node=n1 instance=10.0.1.7:10250', '/n1@n1'],
    ['KubeletPlegDurationHigh', `${KUBELET} namespace=kube-system`, '/n1@n1'],
    ['KubePersistentVolumeFillingUp', `${KUBELET} namespace=shop persistentvolumeclaim=data-redis-0`, 'shop/redis@n1'],
    ['CPUThrottlingHigh', `${KUBELET} namespace=shop pod=${POD} container=istio-proxy`, 'shop/orders@n1'],
    ['NodeFilesystemAlmostOutOfSpace', `${NODE_POD} instance=n1`, '/n1@n1'],
    ['NodeClockNotSynchronising', `${NODE_POD} instance=10.0.1.7:9100`, '/10.0.1.7@10.0.1.7'],
    ['HostOOMKill', `${NODE_POD} instance=n1`, '/n1@n1'],
    ['InstanceDown', 'job=node instance=db-1:9100', '/db-1@db-1'],
    ['ProbeFailed', `${PROBE} instance=https://shop.example.com/health`, '/shop.example.com@shop.example.com'],
    ['ProbeFailed', `${PROBE} instance=orders.shop.svc:8080`, 'shop/orders@orders.shop.svc'],
    ['ProbeFailed', `${PROBE} service=checkout instance=https://example.com/a`, '/checkout@example.com'],
    ['BackupTooOld', `${PUSH} job=backup`, '/backup@'],
    ['BackupTooOld', `${PUSH} job=pushgateway instance=10.0.1.9:9091 exported_job=backup`, '/backup@'],
    ['KubeClientErrors', 'job=apiserver service=kubernetes namespace=default', 'kube-system/kube-apiserver@'],
    ['etcdNoLeader', 'job=kube-etcd service=kps-kube-etcd namespace=kube-system', 'kube-system/etcd@'],
    ['KubeAPIErrorBudgetBurn', 'long=1h short=5m', '/@'],
    ['HighErrorRatio', 'job=kubernetes-pods namespace=shop pod=orders-0', 'shop/orders@orders-0'],
    ['HighErrorRatio', 'job=shop/orders namespace=shop', 'shop/orders@'],
    ['RedisDown', 'service=redis-metrics namespace=shop pod=redis-0 instance=10.0.2.2:9121', 'shop/redis@10.0.2.2'],
    ['KubePodCrashLooping', `${STATE} namespace=shop pod=${POD} app=checkout`, `shop/checkout@${POD}`],
    // Scraped without honor_labels.
    [
      'KubeContainerWaiting',
      `${STATE_POD} namespace=monitoring exported_namespace=shop exported_pod=${POD} exported_container=app`,
      `shop/orders@${POD}`,
    ],
    ['KubeQuotaExceeded', `${STATE_POD} namespace=monitoring exported_namespace=shop`, 'shop/shop@'],
    [
      'Ingress5xx',
      'service=nginx namespace=ingress pod=nginx-x2k4p exported_namespace=shop exported_service=orders',
      'shop/orders@',
    ],
    ['CertExpiring', 'service=cert-manager namespace=certs exported_namespace=shop', 'shop/cert-manager@'],
    // About an exporter itself.
    ['TargetDown', NODE, 'monitoring/kps-prometheus-node-exporter@'],
    ['TargetDown', 'job=kube-state-metrics namespace=monitoring', 'monitoring/kube-state-metrics@'],
    ['KubeletDown', 'job=kubelet', '/kubelet@'],
    [
      'KubePodCrashLooping',
      `${STATE_POD} namespace=monitoring`,
      'monitoring/kps-kube-state-metrics@kps-kube-state-metrics-6d4b75cb6d-9zq7w',
    ],
    [
      'CPUThrottlingHigh',
      'namespace=monitoring pod=node-exporter-x2k4p container=node-exporter',
      'monitoring/node-exporter@node-exporter-x2k4p',
    ],
  ])('%s with %s', (alertname, text, expected) => {
    const { cluster, namespace = '', name = '', host = '' } = subjectOf({ alertname, cluster: 'eu', ...labels(text) });
    expect([cluster, `${namespace}/${name}@${host}`]).toEqual(['eu', expected]);
  });
});

const [time, pod] = [at('10:00'), 'orders-7d9f8c6b5-x2k4p'];
const alert = (given, annotations = {}) => ({ labels: given, annotations, startsAt: time });
const otlp = (attributes) => ({
  resourceLogs: [
    {
      resource: {
        attributes: Object.entries(attributes).map(([key, stringValue]) => ({ key, value: { stringValue } })),
      },
      scopeLogs: [{ logRecords: [{ timeUnixNano: '1772445600000000000', body: { stringValue: 'boom' } }] }],
    },
  ],
});
const datadog = (tags) => ({ alert_transition: 'Triggered', alert_title: 'x', date: time, tags });
const pagerduty = (custom_details) => ({
  event_action: 'trigger',
  dedup_key: 'k',
  payload: { summary: 'x', source: 'prometheus', timestamp: time, custom_details },
});
const opsgenie = (details) => ({ action: 'Create', alert: { alertId: '1', message: 'x', createdAt: time, details } });
const cloudwatch = (dimensions) => ({
  AlarmName: 'x',
  NewStateValue: 'ALARM',
  StateChangeTime: time,
  Trigger: {
    Namespace: 'ContainerInsights',
    Dimensions: Object.entries(dimensions).map(([name, value]) => ({ name, value })),
  },
});
const shipped = (kubernetes, more = {}) => ({ time, message: 'boom', kubernetes, ...more });

const ofPod = { alertname: 'x', service: 'kube-state-metrics', cluster: 'eu', namespace: 'shop', pod };
const inCluster = { 'k8s.cluster.name': 'eu', 'k8s.namespace.name': 'shop', 'service.name': 'unknown_service:java' };

test.each([
  ['Alertmanager', alert(ofPod)],
  ['PagerDuty', pagerduty(ofPod)],
  ['Opsgenie', opsgenie(ofPod)],
  ['Datadog', datadog('kube_cluster_name:eu,kube_namespace:shop,kube_deployment:orders')],
  ['CloudWatch', cloudwatch({ ClusterName: 'eu', Namespace: 'shop', PodName: 'orders' })],
  ['OTLP with a Deployment', otlp({ ...inCluster, 'k8s.deployment.name': 'orders' })],
  ['OTLP with a pod', otlp({ ...inCluster, 'k8s.pod.name': pod })],
  ['Fluent Bit', shipped({ namespace_name: 'shop', pod_name: pod, container_name: 'app' }, { cluster: 'eu' })],
  [
    'Vector',
    shipped(
      { pod_namespace: 'shop', pod_name: pod, pod_labels: { 'app.kubernetes.io/name': 'chart' } },
      { cluster: 'eu' },
    ),
  ],
  [
    'ECS',
    shipped({ namespace: 'shop', deployment: { name: 'orders' } }, { orchestrator: { cluster: { name: 'eu' } } }),
  ],
])('%s names the same workload', (_, record) => {
  expect(read(record).event).toMatchObject({ cluster: 'eu', namespace: 'shop', application_id: 'orders' });
});

test("a logger's namespace is not one of Kubernetes", () => {
  const { event } = read({ time, level: 'error', message: 'boom', service: 'api', namespace: 'App.Billing' });
  expect([event.application_id, event.namespace]).toEqual(['api', undefined]);
});

const own = { service: 'other', 'team.service': 'orders', stage: 'prod', env: 'other', box: 'b1' };
test.each([
  ['Alertmanager', alert({ alertname: 'x', ...own })],
  ['PagerDuty', pagerduty(own)],
  ['Opsgenie', opsgenie(own)],
  ['Datadog', { ...datadog('service:other,team.service:orders,stage:prod,box:b1'), hostname: 'other' }],
  ['CloudWatch', cloudwatch(own)],
  ['OTLP', otlp(own)],
  ['a log', shipped({ labels: own }, { service: 'other' })],
])("the user's labels come first in %s", (_, record) => {
  const identityLabels = { service: ['missing', 'team.service'], environment: ['stage'], host: ['box'] };
  const [{ event }] = formatOf(record).map(record, { identityLabels, warn() {} });
  expect(event).toMatchObject({ application_id: 'orders', environment: 'prod', host_id: 'b1' });
});

test('severity may be an annotation, which a label outranks', () => {
  expect(read(alert({ alertname: 'x' }, { severity: 'critical' })).event.severity).toBe('CRITICAL');
  expect(read(alert({ alertname: 'x', severity: 'low' }, { severity: 'critical' })).event.severity).toBe('LOW');
});

test('Bronze holds the workload of native events, and of alerts that name none', async () => {
  const lake = testLake({ ingest: { labels: { environment: ['stage'] } } });
  const given = { cluster: 'eu', namespace: 'shop' };
  lake.land([
    // Enough of them to reach the fast path.
    ...Array.from({ length: 1000 }, () => metric('10:00', { labels: given })),
    log('10:00', { namespace: 'own', labels: given }),
    alert({ alertname: 'CertExpiresSoon', stage: 'prod' }),
    alert({ alertname: 'KubeNodeNotReady', job: 'kube-state-metrics', node: 'n1', ...given }),
  ]);
  await lake.ingest();
  const rows = await lake.rows(
    'select distinct event_type, application_id, cluster, namespace, environment from bronze_events order by all',
  );
  expect(rows.map(Object.values)).toEqual([
    ['alert', 'CertExpiresSoon', null, null, 'prod'],
    ['alert', 'n1', 'eu', null, null],
    ['log', 'api', 'eu', 'own', null],
    ['metric', 'api', 'eu', 'shop', null],
  ]);
});
