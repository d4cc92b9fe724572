import { createHash, scryptSync } from 'node:crypto';
import { UsageError } from '../../support/errors.js';

// Fingerprints are computed from tags, so a change to anything here splits every open alert that has one.

/** Scrypt's cost, which each guess at the secret must pay too. Other values than passwords can be many, so they cost less. */
const COST = { password: 2 ** 14, other: 2 ** 6 };
const MAX_CACHED = 100_000;
const MAX_CACHED_LENGTH = 1000;

/** Makes masks that are equal for equal secrets and differ for others. */
export class Tagger {
  private readonly salt: string;
  private readonly cache = new Map<string, string>();

  /** `keyVariable` names the environment variable with a key, without which no guess can be checked. */
  constructor(keyVariable?: string) {
    const key = keyVariable === undefined ? '' : process.env[keyVariable]?.trim();
    if (keyVariable !== undefined && !key)
      throw new UsageError(
        `ingest.mask.key_env names ${keyVariable}, which is not set. Set it to the same key as before`,
      );
    this.salt = `alertpipe mask ${key}`;
  }

  tag(secret: string, isPassword: boolean): string {
    const N = isPassword ? COST.password : COST.other;
    const id = `${N} ${secret}`;
    const known = this.cache.get(id);
    if (known) return known;
    const tag = `[masked:${scryptSync(secret.trim(), this.salt, 8, { N }).toString('hex')}]`;
    if (this.cache.size >= MAX_CACHED) this.cache.clear();
    if (id.length <= MAX_CACHED_LENGTH) this.cache.set(id, tag);
    return tag;
  }
}

/** A routing key tells senders apart wherever it stands. It is long and random, so a plain hash gives nothing away. */
export function routingKeyTag(key: string): string {
  return `[masked:${createHash('sha256').update(key.trim()).digest('hex').slice(0, 12)}]`;
}
