/** Runs `work` on up to `limit` items at once. After a failure no more are started, and the running ones are awaited. */
export async function inParallel<T>(items: readonly T[], work: (item: T) => Promise<void>, limit = 8): Promise<void> {
  const waiting = [...items].reverse();
  const worker = async () => {
    try {
      for (let item = waiting.pop(); item !== undefined; item = waiting.pop()) await work(item);
    } finally {
      waiting.length = 0;
    }
  };
  for (const outcome of await Promise.allSettled(Array.from({ length: limit }, worker)))
    if (outcome.status === 'rejected') throw outcome.reason;
}
