/** Runs `count` copies of `work` to their end. A crash calls `stop`, so that the rest end early, and is then rethrown. */
export async function runWorkers(count: number, work: () => Promise<void>, stop: () => void): Promise<void> {
  const crashes: unknown[] = [];
  const onCrash = (error: unknown) => {
    crashes.push(error);
    stop();
  };
  await Promise.all(Array.from({ length: count }, () => work().catch(onCrash)));
  if (crashes.length > 0) throw crashes[0];
}
