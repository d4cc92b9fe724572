import type { Lake } from '../../lake/lake.js';
import { ALL_TIME, type Range } from '../../support/ranges.js';
import type { ReportData } from '../data.js';
import { readGraph } from './graph.js';
import { readGroups } from './groups.js';
import { readPipelineHealth } from './health.js';
import { readFunnel, readNewestEvent, readNoisiest, readStanding, readTimeline } from './overview.js';
import { readReview } from './review.js';
import { materializeScope } from './scope.js';

/** A table that was never built reads as empty, so any lake gives a report. */
export function readReport(lake: Lake, period: Range = ALL_TIME): Promise<ReportData> {
  return lake.reading(async (workspace) => {
    const engine = await workspace.engine();
    const source = { lake, engine, period, scope: await materializeScope(lake, engine, period) };
    const funnel = await readFunnel(source);
    const asOf = await readNewestEvent(source);
    return {
      from: period[0] === ALL_TIME[0] ? null : Math.floor(period[0] / 1000),
      to: period[1] === ALL_TIME[1] ? null : Math.floor(period[1] / 1000),
      asOf,
      funnel,
      timeline: await readTimeline(source, asOf),
      standing: await readStanding(source),
      groups: { total: funnel.groups, items: await readGroups(source) },
      noisiest: await readNoisiest(source),
      review: await readReview(source),
      graph: await readGraph(source),
      health: await readPipelineHealth(source),
    };
  });
}
