import { readFileSync } from 'node:fs';
import type { AnalyzeConfig, Config } from '../config/config.js';
import { DEFAULT_DESTINATION, type DestinationConfig, type Secret } from '../config/notify.js';
import { decodeText } from '../support/encoding.js';
import { codeOf, UsageError } from '../support/errors.js';
import type { Millis } from '../support/time.js';
import { bodyOf } from './message.js';
import type { Notification } from './outbox.js';
import { PAGERDUTY_URLS, pagerDutyEvents } from './pagerduty.js';
import { createWebhook, type PostFailure, type Webhook } from './webhook.js';

/** Somewhere that messages go. Destinations share nothing, so they can be posted to side by side. */
export interface Destination {
  name: string;
  /** Posts a stored message, with retries. Resolves to undefined once it is accepted. A failure holds no secret. */
  post(message: Notification, signal?: AbortSignal): Promise<PostFailure | undefined>;
}

/** That of `--notify`, then those of the config. Throws if a secret is missing or malformed. */
export function createDestinations({ analyze, notify }: Config, env: NodeJS.ProcessEnv = process.env): Destination[] {
  if (analyze.notify !== undefined && DEFAULT_DESTINATION in notify.destinations)
    throw new UsageError(
      `--notify and notify.destinations.${DEFAULT_DESTINATION} are the same destination. Drop --notify, or rename the other.`,
    );
  return [
    ...(analyze.notify === undefined
      ? []
      : [
          posting(DEFAULT_DESTINATION, flagWebhook(analyze, env), (message) => [
            bodyOf(message, analyze.notify_format),
          ]),
        ]),
    ...Object.entries(notify.destinations).map(([name, given]) =>
      namedDestination(name, given, analyze.notify_timeout, env),
    ),
  ];
}

/** The webhook of `--notify`. */
export function flagWebhook({ notify: url = '', notify_timeout: timeout }: AnalyzeConfig, env = process.env): Webhook {
  checkUrl(url, '--notify (analyze.notify)');
  return createWebhook({ url, timeout, env, names: { server: 'webhook', url: '--notify', format: '--notify-format' } });
}

export function namedDestination(
  name: string,
  given: DestinationConfig,
  timeout: Millis,
  env: NodeJS.ProcessEnv,
): Destination {
  const { format, region = 'us' } = given;
  const place = `notify.destinations.${name}`;
  const address = readSecret(place, given, 'url', env);
  if (address) checkUrl(address.value, `${place}: what ${address.source} holds`);
  const options = { url: address?.value ?? PAGERDUTY_URLS[region], timeout, env };
  const names = {
    server: `destination "${name}"`,
    url: address?.source ?? `${place}.region`,
    format: `${place}.format`,
  };
  if (format !== 'pagerduty')
    return posting(name, createWebhook({ ...options, names }), (message) => [bodyOf(message, format)]);

  const key = readSecret(place, given, 'routing_key', env);
  if (!key || !/^\w{32}$/.test(key.value))
    throw new UsageError(
      `${place}: ${key?.source} must hold the 32-character integration key of an Events API v2 integration, not a REST API key.`,
    );
  const refusal = `the integration key in ${key.source}, and the region`;
  return posting(name, createWebhook({ ...options, names: { ...names, format: refusal } }), (message) =>
    pagerDutyEvents(message, key.value),
  );
}

/** A message may take several requests. It counts as sent once all are accepted, so each must be safe to repeat. */
function posting(name: string, webhook: Webhook, bodiesOf: (message: Notification) => string[]): Destination {
  return {
    name,
    async post(message, signal) {
      for (const body of bodiesOf(message)) {
        const failure = await webhook(message.notification_id, body, signal);
        if (failure) return failure;
      }
      return undefined;
    },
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
