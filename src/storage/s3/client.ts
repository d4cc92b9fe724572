import { setTimeout as sleep } from 'node:timers/promises';
import type * as Sdk from '@aws-sdk/client-s3';
import { AlertpipeError, codeOf, messageOf } from '../../support/errors.js';
import { fileFailure } from '../failure.js';

const ATTEMPTS = 6;
const IDLE_TIMEOUT = 30_000;
const TRANSIENT_CODES =
  /^(ECONN\w+|EPIPE|ETIMEDOUT|EAI_AGAIN|E(HOST|NET)UNREACH|ERR_STREAM_PREMATURE_CLOSE|TimeoutError|RequestTimeout)$/;

let client: Promise<Sdk.S3> | undefined;

/** The endpoint that the environment names, if any. */
export function endpoint(): string | undefined {
  return process.env.AWS_ENDPOINT_URL_S3 || process.env.AWS_ENDPOINT_URL || undefined;
}

async function connect(): Promise<Sdk.S3> {
  // Otherwise the SDK prints a notice about future Node versions on every run.
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';
  const sdk = await import('@aws-sdk/client-s3').catch((error: unknown) => {
    if (codeOf(error) !== 'ERR_MODULE_NOT_FOUND') throw error;
    throw new AlertpipeError(
      's3:// needs the AWS SDK. Run `npm install @aws-sdk/client-s3` where alertpipe is installed.',
    );
  });
  return new sdk.S3({
    // `request` retries instead, because the SDK does not retry a response body that is cut off.
    maxAttempts: 1,
    followRegionRedirects: true,
    // Other servers seldom have a host name for each bucket.
    forcePathStyle: endpoint() !== undefined,
    requestHandler: { connectionTimeout: IDLE_TIMEOUT, socketTimeout: IDLE_TIMEOUT },
  });
}

export function statusOf(error: unknown): number | undefined {
  return (error as Partial<Sdk.S3ServiceException> | undefined)?.$metadata?.httpStatusCode;
}

/** For a `catch`: an object that does not exist is undefined. */
export function ifAbsent(error: unknown): undefined {
  if (statusOf(error) !== 404 || (error as Error).name === 'NoSuchBucket') throw error;
  return undefined;
}

/** Runs `work`, retrying transient errors with back-off. `work` must be idempotent. */
export async function request<T>(verb: string, url: string, work: (s3: Sdk.S3) => Promise<T>): Promise<T> {
  client ??= connect();
  const s3 = await client;
  const attempts = Number(process.env.AWS_MAX_ATTEMPTS) || ATTEMPTS;
  for (let attempt = 1; ; attempt++) {
    try {
      return await work(s3);
    } catch (error) {
      if (attempt >= attempts || !isTransient(error)) throw explain(verb, url, error);
      await sleep(Math.min(100 * 2 ** attempt, 10_000) * (0.5 + Math.random() / 2));
    }
  }
}

/** 409 means that two conditional puts collided, and possibly neither succeeded. */
function isTransient(error: unknown): boolean {
  const status = statusOf(error) ?? 0;
  if ([408, 409, 429].includes(status) || (status >= 500 && status !== 501)) return true;
  return TRANSIENT_CODES.test(codeOf(error) ?? '') || TRANSIENT_CODES.test((error as Error).name);
}

function explain(verb: string, url: string, error: unknown): unknown {
  const { name, path } = error as NodeJS.ErrnoException;
  if (error instanceof AlertpipeError) return error;
  if (path || codeOf(error) === 'ENOSPC') return fileFailure(verb, path ?? `the local copy of ${url}`, error);
  const status = statusOf(error);
  const cause = status ? `${status} ${name}` : (codeOf(error) ?? messageOf(error));
  return new AlertpipeError(`Cannot ${verb} ${url} (${cause}): ${adviceFor(error)}.`, { cause: error });
}

function adviceFor(error: unknown): string {
  const [{ name }, status] = [error as Error, statusOf(error)];
  if (name === 'NoSuchBucket') return 'there is no such bucket. Create it, or correct the name';
  if (name === 'CredentialsProviderError')
    return 'no credentials were found. Set AWS_PROFILE, or AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY';
  if (/region is missing/i.test(messageOf(error))) return 'no region is set. Set AWS_REGION';
  if (status === 401 || status === 403)
    return 'access was refused. Check the credentials, and that they may list the bucket and get, put and delete here';
  if (status === 501) return 'the server lacks a feature that is needed, such as conditional puts. Upgrade it';
  if (isTransient(error)) return 'the server stayed busy or out of reach. Check it and AWS_ENDPOINT_URL, and run again';
  return `${messageOf(error).replace(/\.$/, '')}. Check the address and the AWS settings`;
}
