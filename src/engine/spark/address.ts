import type { Config } from '../../config/config.js';
import { UsageError } from '../../support/errors.js';

export interface SparkAddress {
  /** `host:port`, which is all of the URL that a message may show. */
  authority: string;
  tls: boolean;
  user: string;
  token?: string;
  /** URL parameters that we do not know, sent as headers for a gateway. */
  headers: Record<string, string>;
}

const SHAPE = /^sc:\/\/([\w.-]+|\[[\da-f:]+\])(?::(\d{1,5}))?(?:\/?|\/((?:;[\w-]+=[^;]*)+);?)$/i;
const LOOPBACK = /^(localhost|127\.\d+\.\d+\.\d+|\[::1\])$/i;

/** Undefined unless the engine is Spark. */
export function sparkAddress({ engine, lake }: Config, env: NodeJS.ProcessEnv): SparkAddress | undefined {
  if (engine.name !== 'spark') return undefined;
  if (/^\w+:\/\//.test(lake))
    throw new UsageError(
      `--engine spark needs a lake in a folder that the cluster shares, not ${lake}. Use --engine duckdb.`,
    );
  return parseAddress(engine.spark_url, env);
}

/** Reads a Spark Connect URL. No error repeats it, since it may hold a token. */
export function parseAddress(url: string | undefined, env: NodeJS.ProcessEnv): SparkAddress {
  if (!url) throw new UsageError('--engine spark needs a Spark Connect server. Add --spark-url sc://HOST:15002.');
  const [, host, port = '15002', pairs = ''] = SHAPE.exec(url) ?? [];
  if (!host || Number(port) < 1 || Number(port) > 65_535)
    throw new UsageError('--spark-url must look like sc://HOST:15002 or sc://HOST:443/;use_ssl=true;token=TOKEN.');
  const { use_ssl, user_id = 'alertpipe', token: inUrl, ...headers } = parameters(pairs);
  const token = inUrl || env.ALERTPIPE_SPARK_TOKEN?.trim() || undefined;
  if (use_ssl !== undefined && !/^(true|false)$/i.test(use_ssl))
    throw new UsageError('--spark-url: use_ssl must be true or false.');
  if ([token ?? '', ...Object.values(headers)].some((value) => /[^ -~]/.test(value)))
    throw new UsageError('The Spark token and the parameters of --spark-url must be printable ASCII.');
  const tls = use_ssl === undefined ? token !== undefined : use_ssl.toLowerCase() === 'true';
  if (token && !tls && !LOOPBACK.test(host))
    throw new UsageError(`--spark-url: the token would travel to ${host} unencrypted. Remove use_ssl=false.`);
  return { authority: `${host}:${port}`, tls, user: user_id, token, headers };
}

function parameters(pairs: string): Record<string, string> {
  const entries = [...pairs.matchAll(/;([\w-]+)=([^;]*)/g)].map(([, name = '', value = '']) => {
    try {
      return [name.toLowerCase(), decodeURIComponent(value)];
    } catch {
      throw new UsageError(`--spark-url: the value of ${name} has a stray %. Write it as %25.`);
    }
  });
  return Object.fromEntries(entries);
}
