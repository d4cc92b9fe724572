import type { Outcome } from '../../analysis/analyzer.js';
import type { Config } from '../../config/config.js';
import { DAY, HOUR, MINUTE } from '../../support/duration.js';
import type { Millis } from '../../support/time.js';
import { promptHash } from './questions.js';

const FIRST_WAIT = 15 * MINUTE;

/**
 * How long a question waits after so many failures in a row. One failure may be chance, so the next run tries again,
 * unless the prompt was flagged. The wait stays short where the server may be at fault.
 */
export function waitAfter(failures: number, { isFlagged, serverFault }: Extract<Outcome, { error: string }>): Millis {
  const waits = isFlagged ? failures : failures - 1;
  return waits === 0 ? 0 : Math.min(FIRST_WAIT * 4 ** (waits - 1), serverFault ? HOUR : 7 * DAY);
}

/** A hash of the settings that may cure a failure. When they change, no question waits. */
export function failedWith({ analyze }: Config): string {
  const { provider, url, timeout, context_tokens, reply_tokens } = analyze;
  const withoutSecrets = url?.replace(/\/\/.*@|\?.*/g, '');
  return promptHash(JSON.stringify([provider, withoutSecrets, timeout, context_tokens, reply_tokens])).slice(0, 16);
}

/** A query for the latest failure of each question, among these rows of `platinum_incidents`. */
export function storedFailures(rows: string): string {
  return `
    select question_id, prompt_hash, analysis_error, llm_raw_response, _failures, _failed_with, _retry_at
    from (
      select
        *, _question_id as question_id,
        row_number() over (partition by _question_id order by _failures desc, incident_id) as recency
      from (${rows}) as analyzed
      where _failures is not null
    ) as failed
    where recency = 1`;
}
