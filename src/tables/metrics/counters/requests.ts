import { WORKLOAD } from '../../sql/workload.js';
import type { BuildContext } from '../../table.js';
import { BUCKET_BOUND, HISTOGRAM_NAME } from './quantiles.js';
import { exactSum } from './rates.js';

/* Which counters describe the requests that a workload served. Names are matched in lower case, with `_` for `.`. */

const COUNTS_REQUESTS =
  '(^|_)(requests?|responses?|server_handled|(spanmetrics|span_metrics)_calls|^calls)(_count)?_(total|delta|count)$';
const TIMES_REQUESTS =
  '(^|_)(requests?|response|http|server|server_call|spanmetrics|span_metrics)_(duration|latency|time|handling|seconds)' +
  '(_highr)?(_[a-z]*seconds|_ms)?_(count|bucket)$';
/** Calls that the workload made, requests for its metrics, and counts of only some requests. */
const NOT_SERVED =
  '(^|_)(client|httpclient|okhttp|outbound|outgoing|upstream|egress|external|backend|db|database|sql|redis|cache|kafka|s3|etcd|' +
  'service_graph|promhttp|errors?|failed|slow|dropped|rejected|retried|throttled|active|pending)_';
/** A proxy or a collector counts again what the workload's own metrics count, of any protocol. */
const SECOND_HAND = '^(istio|envoy|traces|calls)_';

const HTTP_STATUS = [
  'http.response.status_code',
  'http.status_code',
  'status_code',
  'statusCode',
  'response_code',
  'http_status',
  'http_code',
  'code',
  'status',
  'status.code',
];
const GRPC_STATUS = [
  'grpc_code',
  'grpc_status',
  'grpc.status',
  'rpc.grpc.status_code',
  'rpc.response.status_code',
  'grpc_response_status',
];
const OUTCOME = ['outcome', 'result', 'classification'];

/** The gRPC codes that OpenTelemetry's conventions hold against the server. */
const GRPC_FAILURE = 'unknown|deadline_?exceeded|unimplemented|internal|unavailable|data_?loss';
const GRPC_FAILURE_NUMBER = '2|4|12|13|14|15';
const FAILURE = `5(\\d\\d|xx)|(status_code_|server_)?error|fail(ed|ure)?|timeout|${GRPC_FAILURE}`;

/** SQL for a list of the values of those labels that a stream has, under OpenTelemetry's spelling or Prometheus's. */
function valuesOf(...names: string[]): string {
  const paths = [...new Set(names.flatMap((name) => [name, name.replaceAll('.', '_')]))].map((name) => `'/${name}'`);
  return `[lower(value) for value in json_extract_string(labels, [${paths}]) if value <> '']`;
}

function anyIs(list: string, pattern: string): string {
  return `len([value for value in ${list} if regexp_full_match(value, '${pattern}')]) > 0`;
}

/** Makes `request_streams`: the streams that count or time served requests, and whether theirs failed. */
export async function materializeRequestStreams({ engine }: BuildContext): Promise<void> {
  await engine.materialize(
    'request_streams',
    `with named as (
      select *, replace(lower(metric_name), '.', '_') as name, regexp_matches(name, '${TIMES_REQUESTS}') as is_timed
      from streams
      where (is_timed or regexp_matches(name, '${COUNTS_REQUESTS}')) and not regexp_matches(name, '${NOT_SERVED}')
    ),
    labelled as (
      select
        *,
        ${valuesOf(...HTTP_STATUS, ...OUTCOME)} as statuses,
        ${valuesOf(...GRPC_STATUS)} as grpc_statuses,
        ${valuesOf('error.type')} as error_types,
        ${valuesOf('span.kind', 'reporter', 'direction')} as sides
      from named
    )
    select
      stream_id, ${WORKLOAD}, metric_name, ${HISTOGRAM_NAME} as histogram_name,
      coalesce(isinf(${BUCKET_BOUND}), true) as is_total,
      case
        when regexp_matches(name, '${SECOND_HAND}') then 'second hand'
        when regexp_matches(name, '(^|_)g?rpc_') then 'rpc'
        when contains(name, 'http') then 'http'
        else 'other'
      end as protocol,
      -- By OpenTelemetry's conventions, a request with no error.type succeeded.
      len(statuses || grpc_statuses || error_types) > 0 or regexp_matches(name, '^(http_server_request|rpc_server_call)_duration')
        as has_outcome,
      ${anyIs('statuses', FAILURE)}
        or ${anyIs('grpc_statuses', `${GRPC_FAILURE}|${GRPC_FAILURE_NUMBER}`)}
        or (len(error_types) > 0 and len(grpc_statuses) = 0 and not ${anyIs('(statuses || error_types)', '4(\\d\\d|xx)')})
        as is_failure
    from labelled
    where not ${anyIs('sides', '(span_kind_)?(client|producer|internal)|source|outbound')}`,
  );
}

/**
 * A query for those `candidates` that together count each request once: the best for HTTP and the best for RPC, or
 * else the best of the rest. `best` is their order.
 */
function chosen(candidates: string, best: string): string {
  const minute = `${WORKLOAD}, minute_at`;
  return `
    with ranked as (
      select *, case when protocol in ('http', 'rpc') then 1 when protocol = 'other' then 2 else 3 end as tier
      from ${candidates}
      qualify row_number() over (partition by ${minute}, protocol order by ${best}) = 1
    )
    from ranked qualify rank() over (partition by ${minute} order by has_outcome desc, tier) = 1`;
}

/** A query for each workload's `request_rate` and `error_rate` by minute. */
export const REQUEST_RATES = `
  with candidates as (
    select
      ${WORKLOAD}, minute_at, protocol, metric_name,
      bool_or(has_outcome) as has_outcome,
      ${exactSum('rate')} as requests,
      coalesce(${exactSum('rate', 'is_failure')}, 0) as failures
    from rates join request_streams using (stream_id)
    where is_total
    group by all
  )
  select
    ${WORKLOAD}, minute_at,
    ${exactSum('requests')} as request_rate,
    ${exactSum('failures', 'has_outcome')} / nullif(request_rate, 0) as error_rate
  from (${chosen('candidates', 'has_outcome desc, requests desc, metric_name')})
  group by ${WORKLOAD}, minute_at`;

/** A query for `buckets`, with `is_latency` set on those that make up a workload's latency. */
export const MARKED_BUCKETS = `
  with served as (
    select buckets.*, protocol
    from buckets left join (select stream_id, protocol from request_streams) using (stream_id)
  ),
  candidates as (
    select ${WORKLOAD}, minute_at, protocol, histogram_name, true as has_outcome, sum(rate) as requests
    from served
    where is_time and protocol is not null
    group by all
  )
  select served.*, best.protocol is not null and is_time as is_latency
  from served
  left join (${chosen('candidates', 'round(requests, 6) desc, histogram_name')}) as best
    on best.application_id = served.application_id
    and best.cluster is not distinct from served.cluster and best.namespace is not distinct from served.namespace
    and best.minute_at = served.minute_at and best.histogram_name = served.histogram_name and best.protocol = served.protocol`;
