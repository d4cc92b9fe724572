import { AlertpipeError } from '../support/errors.js';
import type { Analyzer, Incident, Outcome } from './analyzer.js';

/** After this many server faults in a row, the remaining incidents would only fail as well. */
export const SERVER_FAULT_LIMIT = 10;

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
  const inFlight = new Set<AbortController>();
  let stoppedBy: Error | undefined;
  let faultsInARow = 0;
  let delivered = Promise.resolve();

  function stop(reason: Error): void {
    stoppedBy ??= reason;
    for (const request of inFlight) request.abort(stoppedBy);
  }

  async function ask(incident: Incident): Promise<Outcome | undefined> {
    const request = new AbortController();
    inFlight.add(request);
    try {
      return await analyzer.analyze(incident, request.signal);
    } catch (error) {
      if (request.signal.aborted) return undefined;
      if (!(error instanceof AlertpipeError)) throw error;
      stop(error);
      return undefined;
    } finally {
      inFlight.delete(request);
    }
  }

  function watchForOutage(outcome: Outcome): void {
    faultsInARow = 'error' in outcome && outcome.serverFault ? faultsInARow + 1 : 0;
    if ('error' in outcome && faultsInARow >= SERVER_FAULT_LIMIT) stop(outage(outcome.error));
  }

  async function work(): Promise<void> {
    for (const incident of waiting) {
      const outcome = stoppedBy ? undefined : await ask(incident);
      if (!outcome) return;
      watchForOutage(outcome);
      delivered = delivered.then(() => onOutcome(incident, outcome));
      await delivered;
    }
  }

  const interrupt = () => stop(new AlertpipeError('Interrupted. The answers so far are kept; run again to continue.'));
  if (signal?.aborted) interrupt();
  signal?.addEventListener('abort', interrupt);
  const crashes: unknown[] = [];
  const workers = Array.from({ length: Math.min(concurrency, incidents.length) }, () =>
    work().catch((error: unknown) => {
      crashes.push(error);
      interrupt();
    }),
  );
  await Promise.all(workers);
  signal?.removeEventListener('abort', interrupt);
  if (crashes.length > 0) throw crashes[0];
  return stoppedBy ? { stoppedBy } : {};
}

function outage(lastError: string): AlertpipeError {
  return new AlertpipeError(
    `Stopped after the model server failed ${SERVER_FAULT_LIMIT} incidents in a row. Check the server, then run again to continue. The last failure: ${lastError}`,
  );
}
