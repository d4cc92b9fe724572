import { readFileSync } from 'node:fs';
import type { AnalyzeConfig, Config } from '../config/config.js';
import { DEFAULT_DESTINATION, type DestinationConfig, type Secret } from '../config/notify.js';
import { decodeText } from '../support/encoding.js';
import { codeOf, UsageError } from '../support/errors.js';
import type { Millis } from '../support/time.js';
import { bodyOf } from './message.js';
import type { Notification } from './outbox.js';
import { PAGERDUTY_URLS, pagerDutyEvents, RATE_WINDOW } from './pagerduty.js';
import { createWebhook, type PostFailure, type Webhook, type WebhookOptions } from './webhook.js';

/** Somewhere that messages go. Destinations share nothing, so they can be posted to side by side. */
export interface Destination {
  name: string;
  /** Why nothing can be posted, as far as is known without trying: a secret is missing or malformed. */
  problem(): string | undefined;
  /** Posts a stored message, with retries. Resolves to undefined once it is accepted. A failure holds no secret. */
  post(message: Notification, signal?: AbortSignal): Promise<PostFailure | undefined>;
}

/** That of `--notify`, whose URL is checked at once, then those of the config. */
export function createDestinations({ analyze, notify }: Config, env: NodeJS.ProcessEnv = process.env): Destination[] {
  const named = Object.entries(notify.destinations).map(([name, given]) =>
    namedDestination(name, given, analyze.notify_timeout, env),
  );
  if (analyze.notify === undefined) return named;
  if (DEFAULT_DESTINATION in notify.destinations)
    throw new UsageError(
      `--notify and notify.destinations.${DEFAULT_DESTINATION} are the same destination. Drop --notify, or rename the other.`,
    );
  const webhook = flagWebhook(analyze, env);
  const post: Destination['post'] = (message, signal) =>
    webhook(message.notification_id, bodyOf(message, analyze.notify_format), signal);
  return [{ name: DEFAULT_DESTINATION, problem: () => undefined, post }, ...named];
}

/** The webhook of `--notify`. */
export function flagWebhook({ notify: url = '', notify_timeout: timeout }: AnalyzeConfig, env = process.env): Webhook {
  checkUrl(url, '--notify (analyze.notify)');
  return createWebhook({ url, timeout, env, names: { server: 'webhook', url: '--notify', format: '--notify-format' } });
}

/** Secrets are read for each message, so that a rotated file takes effect, and a missing one stops no other destination. */
export function namedDestination(
  name: string,
  given: DestinationConfig,
  timeout: Millis,
  env: NodeJS.ProcessEnv,
): Destination {
  let connected: { url: string; webhook: Webhook } | undefined;
  const endpointOrProblem = () => {
    try {
      return endpointOf(name, given, env);
    } catch (error) {
      if (error instanceof UsageError) return error.message;
      throw error;
    }
  };
  return {
    name,
    problem() {
      const endpoint = endpointOrProblem();
      return typeof endpoint === 'string' ? endpoint : undefined;
    },
    async post(message, signal) {
      const endpoint = endpointOrProblem();
      if (typeof endpoint === 'string') return { kind: 'permanent', message: endpoint };
      const { url, bodiesOf } = endpoint;
      if (connected?.url !== url) connected = { url, webhook: createWebhook({ ...endpoint, timeout, env }) };
      for (const body of bodiesOf(message)) {
        const failure = await connected.webhook(message.notification_id, body, signal);
        if (failure) return failure;
      }
      return undefined;
    },
  };
}

interface Endpoint extends Omit<WebhookOptions, 'timeout' | 'env'> {
  /** A message counts as sent once all are accepted, so each must be safe to repeat. */
  bodiesOf(message: Notification): string[];
}

function endpointOf(name: string, given: DestinationConfig, env: NodeJS.ProcessEnv): Endpoint {
  const { format, region = 'us' } = given;
  const place = `notify.destinations.${name}`;
  const address = readSecret(place, given, 'url', env);
  if (address) checkUrl(address.value, `${place}: what ${address.source} holds`);
  const url = address?.value ?? PAGERDUTY_URLS[region];
  const names = { server: `destination "${name}"`, url: address?.source ?? `${place}.region` };
  if (format !== 'pagerduty')
    return { url, names: { ...names, format: `${place}.format` }, bodiesOf: (message) => [bodyOf(message, format)] };

  const key = readSecret(place, given, 'routing_key', env);
  if (!key || !/^\w{32}$/.test(key.value))
    throw new UsageError(
      `${place}: ${key?.source} must hold the 32-character integration key of an Events API v2 integration, not a REST API key.`,
    );
  return {
    url,
    names: { ...names, format: `the integration key in ${key.source}, and the account's region` },
    pauseWhenThrottled: RATE_WINDOW,
    bodiesOf: (message) => pagerDutyEvents(message, key.value),
  };
}

function checkUrl(url: string, subject: string): void {
  if (!/^https?:\/\/\S+$/i.test(url) || !URL.canParse(url))
    throw new UsageError(`${subject} must be an http or https URL. It is a secret, so it is not shown.`);
}

/** The secret, and the variable or file that it came from. Undefined if the destination names neither. */
function readSecret(place: string, given: DestinationConfig, secret: Secret, env: NodeJS.ProcessEnv) {
  const [variable, file] = [given[`${secret}_env`], given[`${secret}_file`]];
  const source = variable ?? file;
  if (source === undefined) return undefined;
  const value = (variable ? env[variable] : readSecretFile(`${place}.${secret}_file`, source))?.trim();
  if (value) return { value, source };
  const wanted = secret === 'url' ? "the webhook's URL" : "PagerDuty's integration key";
  throw new UsageError(`${place}: ${source} is ${variable ? 'not set' : 'empty'}. Put ${wanted} in it.`);
}

function readSecretFile(place: string, file: string): string {
  try {
    return decodeText(readFileSync(file));
  } catch (error) {
    throw new UsageError(`${place}: cannot read ${file} (${codeOf(error)}). Check its path and permissions.`);
  }
}
