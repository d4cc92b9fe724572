import { randomUUID } from 'node:crypto';
import type { Workspace } from '../../lake/lake.js';
import type { LookupSummary } from '../../lake/summary.js';
import { SECOND } from '../../support/duration.js';
import { AlertpipeError } from '../../support/errors.js';
import { grouped } from '../../support/text.js';
import type { UrlTemplate } from '../../support/url-template.js';
import { Fetcher } from './fetcher.js';
import { dueKeys, materializeKeys } from './keys.js';
import type { LookupPlan } from './plan.js';
import type { RateLimiter } from './rate-limiter.js';
import { createRequest } from './request.js';
import { Results } from './results.js';
import { NOTHING_DUE } from './summary.js';

const PAGE = 2000;
/** When watching, a backlog is fetched a little at a time, so that new events do not wait for it. */
const LIVE_BUDGET = 2 * SECOND;

export interface FetchOptions {
  template: UrlTemplate;
  limiter: RateLimiter;
  /** Whether keys that failed before are due. */
  isRetry: boolean;
}

/** Fetches the keys that are due, and commits the replies as they come. Its engine must outlive an interruption. */
export async function fetchDue(
  workspace: Workspace,
  plan: LookupPlan,
  { template, limiter, isRetry }: FetchOptions,
): Promise<LookupSummary> {
  const { reporter, signal, env } = workspace.lake;
  const engine = await workspace.engine();
  const tables = await materializeKeys(engine, plan, isRetry);
  const due = tables.due.count;
  const total = Math.min(due, plan.config.limit ?? due);
  let fetcher: Fetcher | undefined;
  try {
    if (total > 0) fetcher = new Fetcher(plan.config, createRequest(plan.config, env), limiter);
  } catch (error) {
    if (!(error instanceof AlertpipeError)) throw error;
    return { ...NOTHING_DUE, waiting: due, stopped: error.message };
  }

  const results = new Results(workspace, plan, tables, workspace.run?.id ?? randomUUID(), () => fetcher?.abort());
  const done = () => results.fetched + results.failures.length;
  if (fetcher) {
    const budget = workspace.isLive ? setTimeout(fetcher.halt, LIVE_BUDGET) : undefined;
    signal?.addEventListener('abort', fetcher.abort);
    try {
      for (let first = 1; first <= total && !fetcher.isHalted && !signal?.aborted; first += PAGE) {
        const keys = await dueKeys(engine, plan, tables, template.names, [first, Math.min(first + PAGE - 1, total)]);
        const requests = keys.flatMap(({ place, values }) => {
          const url = template.fill(values);
          if (typeof url !== 'string') return { place, url };
          results.addFailure(place, { error: `Not requested: ${url}.` }, false);
          return [];
        });
        await fetcher.fetchAll(requests, async ({ place }, outcome) => {
          if ('reply' in outcome) await results.addReply(place, outcome.reply);
          else results.addFailure(place, outcome);
          reporter.progress(`Looking up ${plan.replies.name}: ${grouped(done())} of ${grouped(total)}`);
        });
        await results.save();
      }
    } finally {
      clearTimeout(budget);
      signal?.removeEventListener('abort', fetcher.abort);
      await results.save();
    }
  }

  await results.finish({ pausedUntil: limiter.pausedUntil, isComplete: done() === due });
  const [failure] = results.failures;
  return {
    fetched: results.fetched,
    failed: results.failures.length,
    waiting: due - done(),
    first_error: failure ? String(failure.error) : null,
    stopped: fetcher?.stopped ?? null,
  };
}
