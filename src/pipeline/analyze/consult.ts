import type { Analyzer, Incident } from '../../analysis/analyzer.js';
import { askAll } from '../../analysis/ask.js';
import { clip, coarsen, type Range } from '../../support/ranges.js';
import { grouped } from '../../support/text.js';
import { goldIncidents } from '../../tables/gold-incidents.js';
import { platinumIncidents } from '../../tables/platinum-incidents.js';
import { severityRank } from '../../tables/severity.js';
import type { Table } from '../../tables/table.js';
import type { Workspace } from '../lake.js';
import { answeredWith, keepAnswer, keptAnswers, promptHash } from './answers.js';

const PAGE = 2000;

export interface Consultation {
  /** Requests that ended in an answer or a failure. */
  asked: number;
  /** Incidents whose answer was already kept. */
  reused: number;
  /** Prompts not sent, because of the limit, a stop or a dry run. */
  waiting: number;
  /** By the hash of the prompt. */
  failures: Map<string, { error: string; raw: string | null }>;
  /** The times of the incidents that have something new to show. */
  times: Range[];
  stoppedBy?: Error;
}

export function emptyConsultation(): Consultation {
  return { asked: 0, reused: 0, waiting: 0, failures: new Map(), times: [] };
}

/** Asks the model about those incidents in the ranges that it has not answered, most severe and newest first. */
export async function consult(
  workspace: Workspace,
  analyzer: Analyzer,
  ranges: readonly Range[],
  { limit = Number.POSITIVE_INFINITY, closedBefore }: { limit?: number; closedBefore?: number },
): Promise<Consultation> {
  const { config, reporter, signal } = workspace.lake;
  const result = emptyConsultation();
  const closed =
    closedBefore === undefined
      ? ranges
      : clip(ranges, [0, Math.floor(closedBefore / config.dedup.window) * config.dedup.window]);
  if (closed.length === 0) return result;
  const engine = await workspace.engine();
  const total = await keepUnanswered(workspace, analyzer, closed);
  await engine.keep('kept', `select prompt_hash from (${await keptAnswers(workspace, engine, analyzer.model ?? '')})`);
  const sent = new Set<string>();

  for (let first = 1; first <= total; first += PAGE) {
    const incidents = await engine.rows<Incident>(
      `select * from unanswered where place between ${first} and ${first + PAGE - 1} order by place`,
    );
    const hashes = new Map(incidents.map((incident) => [incident, promptHash(analyzer.prompt(incident))]));
    const found = await engine.rows(
      `select * from kept where prompt_hash in (${[...hashes.values()].map(engine.dialect.text).join(', ')})`,
    );
    const kept = new Set(found.map((row) => row.prompt_hash));

    const questions: Incident[] = [];
    for (const [incident, hash] of hashes) {
      if (kept.has(hash) || sent.has(hash)) result.reused++;
      else if (result.stoppedBy || sent.size >= limit) {
        result.waiting++;
        continue;
      } else {
        sent.add(hash);
        questions.push(incident);
      }
      const at = Date.parse(incident.alert_timestamp);
      result.times.push([at, at + 1]);
    }
    const showProgress = () =>
      reporter.progress(`Asking ${analyzer.model}: ${grouped(result.asked)} of ${grouped(Math.min(limit, total))}`);
    showProgress();
    const { stoppedBy } = await askAll(analyzer, questions, {
      concurrency: config.analyze.concurrency,
      signal,
      async onOutcome(incident, outcome) {
        if ('error' in outcome) result.failures.set(hashes.get(incident) ?? '', outcome);
        else await keepAnswer(workspace, analyzer, incident, outcome.analysis, outcome.raw);
        result.asked++;
        showProgress();
      },
    });
    result.stoppedBy ??= stoppedBy;
    result.times = coarsen(result.times, 1000);
  }
  result.waiting += sent.size - result.asked;
  await engine.forget();
  return result;
}

async function keepUnanswered(workspace: Workspace, analyzer: Analyzer, ranges: readonly Range[]): Promise<number> {
  const engine = await workspace.engine();
  const sql = engine.dialect;
  const rowsOf = (table: Table) => workspace.lake.table(table).scanLatest(engine, ranges);
  return engine.keep(
    'unanswered',
    `with gold as (${await rowsOf(goldIncidents)}),
    answered as (
      select * from (${await rowsOf(platinumIncidents)}) where _answered_with = ${sql.text(answeredWith(analyzer))}
    )
    select *, row_number() over (order by ${severityRank('max_severity')} desc, alert_timestamp desc, incident_id) as place
    from gold
    anti join answered using (incident_id, incident_context_text)`,
  );
}
