import { setTimeout as sleep } from 'node:timers/promises';
import type * as Sdk from '@aws-sdk/client-s3';
import { AlertpipeError, codeOf, messageOf } from '../../support/errors.js';
import { fileFailure } from '../failure.js';

export interface Connection {
  sdk: typeof Sdk;
  client: Sdk.S3Client;
}

const ATTEMPTS = 6;
const SILENCE = 30_000;
const PASSING =
  /^(ECONN\w+|EPIPE|ETIMEDOUT|EAI_AGAIN|E(HOST|NET)UNREACH|ERR_STREAM_PREMATURE_CLOSE|TimeoutError|RequestTimeout)$/;

let connection: Promise<Connection> | undefined;

/** The endpoint that the environment names, if any. */
export function endpoint(): string | undefined {
  return process.env.AWS_ENDPOINT_URL_S3 || process.env.AWS_ENDPOINT_URL || undefined;
}

async function connect(): Promise<Connection> {
  // Its notice of future Node requirements would be printed by every run.
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';
  const sdk = await import('@aws-sdk/client-s3').catch((error: unknown) => {
    if (codeOf(error) !== 'ERR_MODULE_NOT_FOUND') throw error;
    throw new AlertpipeError(
      's3:// needs the AWS SDK. Run `npm install @aws-sdk/client-s3` where alertpipe is installed.',
    );
  });
  const client = new sdk.S3Client({
    // `request` retries, since the SDK would not for a body that breaks off.
    maxAttempts: 1,
    followRegionRedirects: true,
    // Other servers seldom have a host name for each bucket.
    forcePathStyle: endpoint() !== undefined,
    requestHandler: { connectionTimeout: SILENCE, socketTimeout: SILENCE },
  });
  return { sdk, client };
}

export function statusOf(error: unknown): number | undefined {
  return (error as Partial<Sdk.S3ServiceException> | undefined)?.$metadata?.httpStatusCode;
}

/** For a `catch`: an object that does not exist is undefined. */
export function ifAbsent(error: unknown): undefined {
  if (statusOf(error) !== 404 || (error as Error).name === 'NoSuchBucket') throw error;
  return undefined;
}

/** Runs `work` until it succeeds or its fault is one that stays. It must be safe to repeat. */
export async function request<T>(verb: string, url: string, work: (connection: Connection) => Promise<T>): Promise<T> {
  connection ??= connect();
  const connected = await connection;
  const attempts = Number(process.env.AWS_MAX_ATTEMPTS) || ATTEMPTS;
  for (let attempt = 1; ; attempt++) {
    try {
      return await work(connected);
    } catch (error) {
      if (attempt >= attempts || !mayPass(error)) throw explain(verb, url, error);
      await sleep(Math.min(100 * 2 ** attempt, 10_000) * (0.5 + Math.random() / 2));
    }
  }
}

/** 409 is a conditional put that met another in flight: neither need have won. */
function mayPass(error: unknown): boolean {
  const status = statusOf(error) ?? 0;
  if ([408, 409, 429].includes(status) || (status >= 500 && status !== 501)) return true;
  return PASSING.test(codeOf(error) ?? '') || PASSING.test((error as Error).name);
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
  if (mayPass(error)) return 'the server stayed busy or out of reach. Check it and AWS_ENDPOINT_URL, and run again';
  return `${messageOf(error).replace(/\.$/, '')}. Check the address and the AWS settings`;
}
