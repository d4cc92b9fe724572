/** A topological order, in which each name follows those that it reads, and any cycles. */
export function sortGraph(reads: ReadonlyMap<string, readonly string[]>): { order: string[]; cycles: string[][] } {
  const [done, cycles]: [Set<string>, string[][]] = [new Set(), []];
  const visit = (name: string, trail: readonly string[]): void => {
    if (trail.includes(name)) cycles.push([...trail.slice(trail.indexOf(name)), name]);
    else if (!done.has(name)) {
      for (const source of new Set(reads.get(name))) visit(source, [...trail, name]);
      done.add(name);
    }
  };
  for (const name of reads.keys()) visit(name, []);
  return { order: [...done], cycles };
}
