import type { Dialect } from '../../engine/dialect.js';
import { WORKLOAD } from '../sql/workload.js';

export const SERVICE_VERSION = 'service.version';
const IMAGES = 'kube_pod_container_info';

/** `go_build_info` and its like tell of a runtime or a library. */
const RUNTIMES = 'go|golang|jvm|java|python|nodejs|dotnet|ruby|rust|erlang|php|process|promhttp';
/** Words in the names of programs that usually run beside a workload. */
const SIDECARS = `sidecar proxy envoy istio linkerd consul daprd exporter agent otel otelcol otc opentelemetry collector
  fluent fluentd fluentbit filebeat promtail vector alloy datadog jaeger jmx reloader reload vault cloudsql thanos`;
const MAIN_CONTAINERS = "'app', 'main', 'server', 'application'";

/**
 * A query for each event that tells a version: its workload, `source`, `component`, `version` and `at_micros`.
 * The component is the container or the program that the version belongs to, and null for the workload's own.
 */
export function sightings(sql: Dialect): string {
  const label = (...names: string[]) =>
    `coalesce(${names.map((name) => `nullif(${sql.jsonField('labels', name)}, '')`).join(', ')})`;
  const event = `${WORKLOAD}, environment, ${sql.micros(sql.name('timestamp'))} as at_micros`;
  const ofResource = (type: string) => `
    select ${event}, '${SERVICE_VERSION}' as source, null as component, version, ${type === 'metric'} as is_periodic
    from ${type}_events
    where version is not null`;
  const ofSeries = (condition: string, component: string, version: string) => `
    select ${event}, metric_name as source, ${component} as component, ${version} as version, true as is_periodic
    from metric_events
    where ${condition}`;

  // `image` is what the runtime resolved, which may be another tag of the same image or a bare digest.
  const image = label('image_spec', 'image');
  const tagOrDigest = `coalesce(
    nullif(regexp_extract(${image}, 'sha256:([0-9a-f]{12})', 1), ''),
    nullif(regexp_extract(${image}, ':([^:/]+)$', 1), ''))`;
  const tag = `nullif(nullif(regexp_extract(${image}, '^[^@]*:([^:/@]+)@', 1), ''), 'latest')`;
  const isBuildInfo = `ends_with(metric_name, '_build_info') and not regexp_full_match(metric_name, '(${RUNTIMES})_build_info')`;
  const all = [
    ...['log', 'span', 'metric'].map(ofResource),
    ofSeries("metric_name = 'target_info'", 'null', label('service_version')),
    ofSeries(
      isBuildInfo,
      "replace(metric_name, '_build_info', '')",
      label('exported_version', 'version', 'git_version'),
    ),
    ofSeries(`metric_name = '${IMAGES}'`, label('exported_container', 'container'), `coalesce(${tag}, ${tagOrDigest})`),
  ];
  return `
    select * from (${all.join(' union all ')})
    where application_id is not null and lower(version) not in ('unknown', '(devel)')`;
}

/** A query for those of `rows` that tell of the workload itself and not of a sidecar, judged within each `hour_number`. */
export function withoutSidecars(rows: string): string {
  const words = (name: string) => `('-' || regexp_replace(lower(${name}), '[^a-z0-9]+', '-', 'g') || '-')`;
  const [component, workload] = [words('component'), words('application_id')];
  const rivals = `partition by hour_number, ${WORKLOAD}, environment, source = '${IMAGES}', component is null`;
  return `
    with rated as (
      select
        *,
        case
          when component is null or ${component} = ${workload} then 1
          when contains(${workload}, ${component}) then 2
          when regexp_matches(${component}, '-(${SIDECARS.split(/\s+/).join('|')})-') then null
          when contains(${component}, ${workload}) or component in (${MAIN_CONTAINERS}) then 3
          else 4
        end as preference
      from ${rows}
    ),
    preferred as (select * from rated qualify preference = min(preference) over (${rivals}))
    -- Of several that nothing tells apart, any may be a sidecar.
    select * from preferred
    qualify preference < 4 or min(component) over (${rivals}) = max(component) over (${rivals})`;
}
