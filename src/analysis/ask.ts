import { setMaxListeners } from 'node:events';
import { AlertpipeError } from '../support/errors.js';
import { runWorkers } from '../support/workers.js';
import type { Analyzer, Incident, Outcome } from './analyzer.js';

/** After this many server faults in a row, the remaining incidents would only fail as well. */
export const SERVER_FAULT_LIMIT = 10;
const INTERRUPTED = 'Interrupted. The answers so far are kept; run again to continue.';

export interface AskOptions {
  concurrency: number;
  signal?: AbortSignal;
  /** Called as outcomes arrive, never twice at once. If it throws, `askAll` stops and rejects with that error. */
  onOutcome: (incident: Incident, outcome: Outcome) => void | Promise<void>;
}

/** Starts the incidents in order. On a stop, requests in flight are cancelled and get no outcome. */
export async function askAll(
  analyzer: Analyzer,
  incidents: readonly Incident[],
  { concurrency, signal, onOutcome }: AskOptions,
): Promise<{ stoppedBy?: Error }> {
  const waiting = incidents.values();
  const stopping = new AbortController();
  const stopped = stopping.signal;
  setMaxListeners(0, stopped);
  let faultsInARow = 0;
  let delivered = Promise.resolve();

  function onError(error: unknown): undefined {
    if (!stopped.aborted && !(error instanceof AlertpipeError)) throw error;
    stopping.abort(error);
  }

  async function work(): Promise<void> {
    for (const incident of waiting) {
      const outcome = stopped.aborted ? undefined : await analyzer.analyze(incident, stopped).catch(onError);
      if (!outcome) return;
      faultsInARow = 'error' in outcome && outcome.serverFault ? faultsInARow + 1 : 0;
      if ('error' in outcome && faultsInARow >= SERVER_FAULT_LIMIT) stopping.abort(outage(outcome.error));
      delivered = delivered.then(() => onOutcome(incident, outcome));
      await delivered;
    }
  }

  const interrupt = () => stopping.abort(new AlertpipeError(INTERRUPTED));
  if (signal?.aborted) interrupt();
  signal?.addEventListener('abort', interrupt);
  await runWorkers(concurrency, work, interrupt).finally(() => signal?.removeEventListener('abort', interrupt));
  return stopped.aborted ? { stoppedBy: stopped.reason } : {};
}

function outage(lastError: string): AlertpipeError {
  return new AlertpipeError(
    `Stopped after the model server failed ${SERVER_FAULT_LIMIT} incidents in a row. Check the server, then run again to continue. The last failure: ${lastError}`,
  );
}
