/** `2026-03-02T08:41:00.000000Z` for microseconds since the epoch. */
export function isoMicros(micros: number | bigint): string {
  const rest = ((BigInt(micros) % 1000n) + 1000n) % 1000n;
  const milliseconds = Number((BigInt(micros) - rest) / 1000n);
  return `${new Date(milliseconds).toISOString().slice(0, -1)}${String(rest).padStart(3, '0')}Z`;
}

/** ISO 8601 UTC without the zeros that end its fraction: `08:41:00Z`, `08:41:00.250Z`, `08:41:00.250001Z`. */
export function isoShort(micros: number | bigint): string {
  return isoMicros(micros).replace(/(\.000000|000)Z$/, 'Z');
}
