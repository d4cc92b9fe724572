import { readFileSync } from 'node:fs';
import { createSecureContext, type SecureContext } from 'node:tls';
import type { SASLOptions } from '@platformatic/kafka';
import type { KafkaConfig } from '../../config/config.js';
import { codeOf, messageOf, UsageError } from '../../support/errors.js';

const PASSWORD_VARIABLE = 'ALERTPIPE_KAFKA_PASSWORD';
const USUAL_PORT = 9092;

export interface Address {
  host: string;
  port: number;
}

/** The brokers' addresses, and the TLS and SASL settings. */
export interface Access {
  brokers: Address[];
  tls?: { secureContext: SecureContext };
  sasl?: SASLOptions;
}

/** Checks the settings, before any connection is made. */
export function accessOf(config: KafkaConfig, env: NodeJS.ProcessEnv): Access {
  const { brokers, topics } = config;
  if (!brokers?.length) throw new UsageError('--kafka-topic needs --kafka-brokers, such as kafka-1:9092,kafka-2:9092.');
  if (!topics?.length) throw new UsageError('--kafka-brokers needs --kafka-topic, such as alerts or alerts,metrics.');
  const illegal = topics.find((topic) => !/^[\w.-]{1,249}$/.test(topic));
  if (illegal !== undefined)
    throw new UsageError(
      `--kafka-topic: "${illegal}" is no topic's name. List the names in full, with commas between.`,
    );
  return { brokers: brokers.map(addressOf), tls: tlsOf(config), sasl: saslOf(config, env) };
}

export function formatAddress({ host, port }: Address): string {
  return `${host.includes(':') ? `[${host}]` : host}:${port}`;
}

function addressOf(text: string, index: number): Address {
  const [, ipv6, name, port = USUAL_PORT] = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::(\d+))?$/i.exec(text) ?? [];
  const host = ipv6 ?? name;
  if (host && Number(port) > 0 && Number(port) < 2 ** 16) return { host, port: Number(port) };
  // The entry is not quoted in the message, since a URL may hold a password.
  throw new UsageError(`--kafka-brokers: entry ${index + 1} must be HOST:PORT, with no scheme or login before it.`);
}

function tlsOf({ tls, ca_file, cert_file, key_file }: KafkaConfig): Access['tls'] {
  if (!cert_file !== !key_file) throw new UsageError('--kafka-cert and --kafka-key go together. Give both.');
  if (!tls && !ca_file && !cert_file) return undefined;
  const files = { ca: pem('ca', ca_file), cert: pem('cert', cert_file), key: pem('key', key_file) };
  try {
    return { secureContext: createSecureContext(files) };
  } catch (error) {
    throw new UsageError(
      `--kafka-cert and --kafka-key cannot be used (${messageOf(error)}). Give a certificate and its unencrypted key.`,
    );
  }
}

function pem(flag: string, file: string | undefined): string | undefined {
  if (file === undefined) return undefined;
  let text: string;
  try {
    text = readFileSync(file, 'utf8');
  } catch (error) {
    throw new UsageError(`--kafka-${flag}: ${file} cannot be read (${codeOf(error)}). Check the path.`);
  }
  if (text.includes('-----BEGIN ')) return text;
  throw new UsageError(`--kafka-${flag}: ${file} is not PEM. Export it from a Java key store with keytool or openssl.`);
}

function saslOf({ sasl, username }: KafkaConfig, env: NodeJS.ProcessEnv): SASLOptions | undefined {
  if (!sasl && !username) return undefined;
  const password = env[PASSWORD_VARIABLE];
  if (!username) throw new UsageError('--kafka-sasl needs --kafka-username.');
  if (!password) throw new UsageError(`--kafka-username needs a password. Set the variable ${PASSWORD_VARIABLE}.`);
  const mechanisms = { plain: 'PLAIN', 'scram-sha-256': 'SCRAM-SHA-256', 'scram-sha-512': 'SCRAM-SHA-512' } as const;
  return { mechanism: mechanisms[sasl ?? 'plain'], username, password };
}
