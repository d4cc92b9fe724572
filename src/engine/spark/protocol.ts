import protobuf from 'protobufjs';

/**
 * The part of Spark Connect that we use. Fields and numbers are those of Spark 4.0's base.proto, commands.proto,
 * relations.proto and expressions.proto; fields that are not listed are skipped when a response is decoded.
 */
const SCHEMA = `
  syntax = "proto3";
  package spark.connect;

  message ExecutePlanRequest { string session_id = 1; UserContext user_context = 2; Plan plan = 3; }
  message ConfigRequest { string session_id = 1; UserContext user_context = 2; ConfigOperation operation = 3; }
  message InterruptRequest { string session_id = 1; UserContext user_context = 2; InterruptType interrupt_type = 4; }
  message ReleaseSessionRequest { string session_id = 1; UserContext user_context = 2; }
  message UserContext { string user_id = 1; }
  message ConfigOperation { ConfigSet set = 1; }
  message ConfigSet { repeated KeyValue pairs = 1; }
  message KeyValue { string key = 1; string value = 2; }
  enum InterruptType { INTERRUPT_TYPE_UNSPECIFIED = 0; INTERRUPT_TYPE_ALL = 1; }

  message ExecutePlanResponse { ArrowBatch arrow_batch = 2; }
  message ArrowBatch { bytes data = 2; }

  message Plan { oneof op_type { Relation root = 1; Command command = 2; } }
  message Relation { oneof rel_type { Read read = 2; Project project = 3; SQL sql = 10; } }
  message Read { DataSource data_source = 2; }
  message DataSource { string format = 1; string schema = 2; map<string, string> options = 3; repeated string paths = 4; }
  message Project { Relation input = 1; repeated Expression expressions = 3; }
  message Expression { ExpressionString expression_string = 4; }
  message ExpressionString { string expression = 1; }
  message SQL { string query = 1; }

  message Command { oneof command_type { WriteOperation write_operation = 2; CreateView create_dataframe_view = 3; } }
  message CreateView { Relation input = 1; string name = 2; bool replace = 4; }
  message WriteOperation {
    Relation input = 1;
    string source = 2;
    string path = 3;
    SaveMode mode = 5;
    repeated string partitioning_columns = 7;
  }
  enum SaveMode { SAVE_MODE_UNSPECIFIED = 0; SAVE_MODE_OVERWRITE = 2; }`;

const { root } = protobuf.parse(SCHEMA);

export type Method = 'ExecutePlan' | 'Config' | 'Interrupt' | 'ReleaseSession';

/** `fields` are the schema's, in camel case, with enum values by name. */
export function encodeRequest(method: Method, fields: object): Buffer {
  const type = root.lookupType(`${method}Request`);
  return Buffer.from(type.encode(type.fromObject(fields)).finish());
}

/** The Arrow IPC stream in a response to `ExecutePlan`. Responses that only report progress have none. */
export function arrowStreamOf(response: Buffer): Uint8Array | undefined {
  const type = root.lookupType('ExecutePlanResponse');
  return type.toObject(type.decode(response)).arrowBatch?.data;
}
