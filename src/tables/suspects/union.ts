/** A query for the rows of those queries that are given. Empty if none is. */
export function unionAll(queries: readonly (string | undefined | false)[]): string {
  return queries.flatMap((query) => (query ? `select * from (${query}) as part` : [])).join(' union all ');
}
