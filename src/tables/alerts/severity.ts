/** Least severe first. */
export const SEVERITIES = ['LOW', 'MEDIUM', 'HIGH', 'CRITICAL'] as const;

/** SQL for 1 (LOW) to 4 (CRITICAL), and 0 for none. */
export function severityRank(severity: string): string {
  return `case ${severity} ${SEVERITIES.map((name, index) => `when '${name}' then ${index + 1}`).join(' ')} else 0 end`;
}

export function severityOfRank(rank: string): string {
  return `case ${rank} ${SEVERITIES.map((name, index) => `when ${index + 1} then '${name}'`).join(' ')} end`;
}
