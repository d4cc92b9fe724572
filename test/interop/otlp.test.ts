import { execFile } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { decodeAsJson } from '../../src/sources/receiver/otlp/decode.js';
import { messageType } from '../../src/sources/receiver/otlp/schema.js';
import { startReceiveCommand } from '../receiver/receiver.js';
import { testLake } from '../support/lake.js';
import { HOME, python, run } from './peers.js';

const TOKEN = 'a-token-for-the-exporters';
const needs = ['otlp-exporters'];

const NODE_SDK = ['@opentelemetry/sdk-node@0.223.2', '@opentelemetry/api@1.9.1', '@opentelemetry/api-logs@0.223.3'];

async function installNodeSdk() {
  const folder = join(HOME, 'otel-node');
  const receipt = join(folder, 'installed');
  if (existsSync(receipt) && readFileSync(receipt, 'utf8') === NODE_SDK.join()) return folder;
  mkdirSync(folder, { recursive: true });
  await run('npm', ['install', '--prefix', '.', '--ignore-scripts', '--no-audit', ...NODE_SDK], folder);
  writeFileSync(receipt, NODE_SDK.join());
  return folder;
}

const NODE_SERVICE = `
  const { metrics, trace } = require('@opentelemetry/api');
  const { logs } = require('@opentelemetry/api-logs');
  const sdk = new (require('@opentelemetry/sdk-node').NodeSDK)();
  sdk.start();
  trace.getTracer('shop').startSpan('checkout').end();
  logs.getLogger('shop').emit({ severityNumber: 17, body: 'declined password=hunter2' });
  metrics.getMeter('shop').createGauge('queue').record(7);
  sdk.shutdown();
`;

const PYTHON_SERVICE = `
  from importlib import import_module
  from opentelemetry._logs import SeverityNumber
  from opentelemetry.sdk._logs import LoggerProvider
  from opentelemetry.sdk._logs.export import BatchLogRecordProcessor
  from opentelemetry.sdk.metrics import MeterProvider
  from opentelemetry.sdk.metrics.export import PeriodicExportingMetricReader
  from opentelemetry.sdk.trace import TracerProvider
  from opentelemetry.sdk.trace.export import BatchSpanProcessor

  for settings in args:
      os.environ.update(settings)
      package = "opentelemetry.exporter.otlp.proto." + settings["OTEL_EXPORTER_OTLP_PROTOCOL"].split("/")[0]
      traces, logs = TracerProvider(), LoggerProvider()
      traces.add_span_processor(BatchSpanProcessor(import_module(package + ".trace_exporter").OTLPSpanExporter()))
      logs.add_log_record_processor(BatchLogRecordProcessor(import_module(package + "._log_exporter").OTLPLogExporter()))
      metrics = MeterProvider([PeriodicExportingMetricReader(import_module(package + ".metric_exporter").OTLPMetricExporter())])
      traces.get_tracer("shop").start_span("checkout").end()
      logs.get_logger("shop").emit(severity_number=SeverityNumber.ERROR, body="declined password=hunter2")
      metrics.get_meter("shop").create_gauge("queue").set(7)
      for provider in (traces, logs, metrics):
          provider.shutdown()
`;

async function runNodeService(all) {
  const cwd = await installNodeSdk();
  for (const env of all) await promisify(execFile)(process.execPath, ['-e', NODE_SERVICE], { cwd, env });
}

const runPythonService = (all) => python(PYTHON_SERVICE, all, { needs });

test.each([
  ['only the endpoint', {}, {}],
  [
    'a token and gzip',
    { ALERTPIPE_TOKEN: TOKEN },
    { OTEL_EXPORTER_OTLP_HEADERS: `authorization=Bearer%20${TOKEN}`, OTEL_EXPORTER_OTLP_COMPRESSION: 'gzip' },
  ],
])('the Python and Node SDKs reach Bronze over HTTP and gRPC, given %s', async (_, env, settings) => {
  const lake = testLake();
  const { url } = await startReceiveCommand(lake.folder, { env });
  const settingsOf = (language) =>
    ['grpc', 'http/protobuf'].map((protocol) => ({
      ...settings,
      no_proxy: '127.0.0.1',
      OTEL_EXPORTER_OTLP_ENDPOINT: url,
      OTEL_EXPORTER_OTLP_PROTOCOL: protocol,
      OTEL_RESOURCE_ATTRIBUTES: `service.name=${language}-${protocol.slice(0, 4)},service.version=1.10`,
    }));
  await Promise.all([runNodeService(settingsOf('node')), runPythonService(settingsOf('python'))]);

  expect(await lake.ingest()).toMatchObject({ rejected: 0 });
  const rows = await lake.column(`
    select concat_ws(' ', application_id, version, event_type, message, endpoint, metric_name, metric_value)
    from bronze_events
    where event_type <> 'metric' or metric_name = 'queue'
    order by all`);
  expect(rows).toEqual(
    ['node-grpc', 'node-http', 'python-grpc', 'python-http'].flatMap((service) =>
      ['log declined password=[masked]', 'metric queue 7.0', 'span checkout'].map((row) => `${service} 1.10 ${row}`),
    ),
  );
});

test('every stable field of OTLP decodes as the official bindings write it in JSON', async () => {
  const script = `
    import base64
    from google.protobuf.json_format import MessageToDict
    from opentelemetry.proto.collector.logs.v1.logs_service_pb2 import ExportLogsServiceRequest
    from opentelemetry.proto.collector.metrics.v1.metrics_service_pb2 import ExportMetricsServiceRequest
    from opentelemetry.proto.collector.trace.v1.trace_service_pb2 import ExportTraceServiceRequest

    def scalar(field):
        if field.type == field.TYPE_BYTES: return b"\\xfe\\x01"
        return {
            field.CPPTYPE_STRING: "é", field.CPPTYPE_BOOL: True, field.CPPTYPE_DOUBLE: -1.5, field.CPPTYPE_ENUM: 1,
            field.CPPTYPE_INT32: -3, field.CPPTYPE_UINT32: 2**32 - 1, field.CPPTYPE_INT64: -2**63, field.CPPTYPE_UINT64: 2**64 - 1,
        }[field.cpp_type]

    def fill(message, choice, depth=0):
        message.SetInParent()
        for field in message.DESCRIPTOR.fields:
            oneof = field.containing_oneof
            if field.name == "entity_refs" or field.name.endswith("_strindex") or depth > 10: continue
            if oneof and field != oneof.fields[choice % len(oneof.fields)]: continue
            value = getattr(message, field.name)
            if field.message_type: fill(value.add() if field.is_repeated else value, choice, depth + 1)
            elif field.is_repeated: value.extend([scalar(field)] * 2)
            else: setattr(message, field.name, scalar(field))
        return message

    types = dict(LogsRequest=ExportLogsServiceRequest, MetricsRequest=ExportMetricsServiceRequest, TracesRequest=ExportTraceServiceRequest)
    messages = [(name, fill(make(), choice)) for name, make in types.items() for choice in range(8)]
    reply([(name, each.SerializeToString().hex(), json.dumps(MessageToDict(each, use_integers_for_enums=True))) for name, each in messages])
  `;
  const messages = await python(script, {}, { needs });
  expect(messages).toHaveLength(24);
  // OTLP/JSON departs from protobuf's own JSON by writing ids in hex.
  const withHexIds = (key, value) => (key.endsWith('Id') ? Buffer.from(value, 'base64').toString('hex') : value);
  for (const [name, hex, json] of messages)
    expect(decodeAsJson(messageType(name), Buffer.from(hex, 'hex'))).toEqual(JSON.parse(json, withHexIds));
});
