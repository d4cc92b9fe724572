import type { JsonObject } from '../values/json.js';

const SEPARATOR = 0xff;

/** The fingerprint that Alertmanager gives these labels: 64-bit FNV-1a over names and values, in byte order of names. */
export function labelFingerprint(labels: JsonObject): string {
  const pairs = Object.entries(labels)
    .filter(([, value]) => value !== '' && value !== null)
    .map(([name, value]) => [Buffer.from(name), Buffer.from(String(value))] as const)
    .sort(([a], [b]) => Buffer.compare(a, b));

  // Two 32-bit halves are many times faster than a BigInt. The prime is 2^40 + 0x1b3.
  let [high, low] = [0xcbf29ce4, 0x84222325];
  for (const bytes of pairs.flat()) {
    for (let index = 0; index <= bytes.length; index++) {
      low = (low ^ (bytes[index] ?? SEPARATOR)) >>> 0;
      const product = low * 0x1b3;
      high = (Math.imul(high, 0x1b3) + (low << 8) + Math.floor(product / 2 ** 32)) >>> 0;
      low = product >>> 0;
    }
  }
  return high.toString(16).padStart(8, '0') + low.toString(16).padStart(8, '0');
}
