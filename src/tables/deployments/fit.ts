const isProduction = (environment: string) =>
  `(lower(${environment}) like 'prod%' or lower(${environment}) in ('prd', 'live'))`;

/** SQL for a deployment's `environment`, or null if that is production. */
export const UNLESS_PRODUCTION = `case when not ${isProduction('environment')} then environment end`;

/** A condition on the rows of two relations. A cluster or namespace that either leaves out fits any. */
export function sameWorkload(one: string, other: string): string {
  const fits = (part: string) => `coalesce(${one}.${part} = ${other}.${part}, true)`;
  return `${one}.application_id = ${other}.application_id and ${fits('cluster')} and ${fits('namespace')}`;
}

/** A condition on the rows of two relations. No environment is taken for production, which has several names. */
export function sameEnvironment(one: string, other: string): string {
  const named = (side: string) =>
    `case when ${side}.environment is null or ${isProduction(`${side}.environment`)} then '' else lower(${side}.environment) end`;
  return `${named(one)} = ${named(other)}`;
}
