import { groupBy } from '../../../support/collections.js';
import { MINUTE } from '../../../support/duration.js';
import { seriesFields } from '../../formats/prometheus/series.js';
import type { Series } from '../client.js';
import { queriesFor } from '../promql.js';
import type { Catalog } from './catalog.js';
import { type Collector, STEP } from './collector.js';
import type { Family } from './families.js';
import { matcherOf, namingsOf } from './naming.js';
import type { Span, Workload } from './wanted.js';

/** A version's series has one value, so a sample this often is enough to show that it is still there. */
const INTERVAL = 5 * MINUTE;

const KINDS: { pattern: string; names?: Family['names'] }[] = [
  { pattern: '.+_build_info' },
  { pattern: 'target_info' },
  { pattern: 'kube_pod_container_info', names: 'pod' },
];

/** Fetches the series whose labels say which version each span's workloads run. */
export async function fetchVersions(collector: Collector, catalog: Catalog, spans: readonly Span[]): Promise<void> {
  const { config, externalLabels } = collector.server;
  const identityLabels = config.ingest.labels;
  const fetchKind = async ({ pattern, names }: (typeof KINDS)[number]) => {
    const isOfKind = new RegExp(`^${pattern}$`);
    const labels = await catalog.labelsOf([...catalog.metrics].filter((metric) => isOfKind.test(metric)));
    const namings = namingsOf(names, labels, identityLabels);
    if (namings.length === 0) return;
    const write = (some: readonly string[]) =>
      namings.map((naming) => `{__name__=~"${pattern}",${matcherOf(naming, some)}}`).join(' or ');

    const fetchSpan = async ({ range: [from, to], names, windowsOf }: Span) => {
      // The step before the span tells whether a series is new at its start.
      const found = await collector.range(`the versions in ${pattern}`, queriesFor(names, write), [from - STEP, to]);
      const placed = found.map(({ labels, samples }) => {
        return { samples, fields: seriesFields({ ...externalLabels, ...labels }, { identityLabels }) };
      });
      for (const namesakes of groupBy(placed, ({ fields }) => fields.application_id).values()) {
        // All are kept whenever one appears, or an old version that still runs would seem to have gone.
        const arrivals = new Set(namesakes.flatMap(({ samples }) => appearances(samples)));
        for (const { fields, samples } of namesakes) {
          const workload = { name: fields.application_id, cluster: fields.cluster, namespace: fields.namespace };
          const kept = samples.filter(([time]) => time % INTERVAL === 0 || arrivals.has(time));
          collector.keep(fields, kept, windowsOf(workload as Workload));
        }
      }
    };
    await Promise.all(spans.map(fetchSpan));
  };
  await Promise.all(KINDS.map(fetchKind));
}

/** The minutes in which a series appears, which date a deployment. */
const appearances = (samples: Series['samples']) =>
  samples.map(([time]) => time).filter((time, index) => samples[index - 1]?.[0] !== time - STEP);
