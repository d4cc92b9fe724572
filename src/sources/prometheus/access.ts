import { readFileSync } from 'node:fs';
import type { PrometheusConfig } from '../../config/config.js';
import { codeOf, UsageError } from '../../support/errors.js';
import { type Redact, redactor, takeCredentials } from '../../support/http/secrets.js';

const TOKEN_VARIABLE = 'ALERTPIPE_PROMETHEUS_TOKEN';
const PASSWORD_VARIABLE = 'ALERTPIPE_PROMETHEUS_PASSWORD';
const TENANT_HEADERS = ['x-scope-orgid', 'thanos-tenant'];
/** What follows the server's root in an address copied from a browser or a curl command. */
const PAGE = /\/(api\/v1(\/.*)?|graph|query|alerts|vmui(\/.*)?)?\/*$/;

export const HOW_TO_LOG_IN = `Set ${TOKEN_VARIABLE}, or --prometheus-username and ${PASSWORD_VARIABLE}`;

export interface Access {
  /** The server's root, with no login and no final slash. */
  address: string;
  /** What the lake knows the server by. */
  name: string;
  headers: Record<string, string>;
  ca?: string;
  redact: Redact;
}

/** Checks the settings and reads the files that they name, before any request is made. */
export function accessOf(config: PrometheusConfig, env: NodeJS.ProcessEnv): Access {
  const url = urlOf(config.url ?? '');
  const login = loginOf(config, env, takeCredentials(url));
  const headers = Object.fromEntries(
    Object.entries(config.headers).map(([name, value]) => [name.toLowerCase(), value]),
  );
  if (login) headers.authorization = login;
  for (const [name, value] of Object.entries(headers)) {
    if (!/^[\w!#$%&'*+.^`|~-]+$/.test(name) || /[^\t -~]/.test(value))
      throw new UsageError(
        `The header "${name}" for Prometheus holds a line break or another character that HTTP forbids.`,
      );
  }
  const ca = config.ca_file && read('ca', config.ca_file);
  if (ca && !ca.includes('-----BEGIN '))
    throw new UsageError(`--prometheus-ca: ${config.ca_file} is not PEM. Convert it with openssl x509.`);

  const path = url.pathname.replace(PAGE, '');
  const tenant = TENANT_HEADERS.map((name) => headers[name]).find(Boolean);
  const secrets = Object.entries(headers).flatMap(([name, value]) =>
    TENANT_HEADERS.includes(name) ? [] : [value, value.replace(/^\w+ /, '')],
  );
  const password = login?.startsWith('Basic ') ? Buffer.from(login.slice(6), 'base64').toString() : undefined;
  return {
    address: url.origin + path,
    name: config.name ?? `${url.host}${path}${tenant ? `#${tenant}` : ''}`,
    headers,
    ca,
    redact: redactor([...secrets, password?.replace(/^.*?:/, '')]),
  };
}

function urlOf(text: string): URL {
  const full = text.includes('://') ? text : `http://${text}`;
  if (/^https?:/i.test(full) && URL.canParse(full)) return new URL(full);
  // The text is not quoted, since it may hold a password.
  throw new UsageError('--prometheus must be an http or https address, such as http://localhost:9090.');
}

function loginOf(config: PrometheusConfig, env: NodeJS.ProcessEnv, inUrl: string | undefined): string | undefined {
  const { username, token_file, password_file } = config;
  const token = token_file ? read('token-file', token_file) : env[TOKEN_VARIABLE]?.trim();
  if (token && (username || inUrl))
    throw new UsageError('Prometheus was given both a bearer token and a user name. Keep one of them.');
  if (token) return `Bearer ${token}`;
  if (password_file && !username) throw new UsageError('--prometheus-password-file needs --prometheus-username.');
  if (!username) return inUrl && `Basic ${inUrl}`;
  const password = password_file ? read('password-file', password_file) : env[PASSWORD_VARIABLE];
  if (password) return `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}`;
  throw new UsageError(
    `--prometheus-username needs a password. Set ${PASSWORD_VARIABLE}, or --prometheus-password-file.`,
  );
}

function read(flag: string, file: string): string {
  let text: string;
  try {
    text = readFileSync(file, 'utf8').trim();
  } catch (error) {
    throw new UsageError(`--prometheus-${flag}: ${file} cannot be read (${codeOf(error)}). Check the path.`);
  }
  if (text === '') throw new UsageError(`--prometheus-${flag}: ${file} is empty.`);
  return text;
}
