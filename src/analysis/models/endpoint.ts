import { unescape as percentDecode } from 'node:querystring';
import { UsageError } from '../../support/errors.js';
import { createHttpClient, type Send } from '../../support/http/client.js';
import { type Redact, redactor, takeCredentials } from '../../support/http/secrets.js';
import { completeAzureUrl, isAzureHost, keyHeaders } from './azure.js';
import type { ModelConfig } from './chat.js';

/** Where to send prompts, with everything secret kept apart from what may be shown. */
export interface Endpoint {
  url: URL;
  /** The address without user, password or query. */
  label: string;
  authorization: string | undefined;
  /** The key, where it is sent in Azure's `api-key` header. */
  apiKey: string | undefined;
  redact: Redact;
  send: Send;
}

const OLLAMA_PORT = '11434';
const LARGEST_REPLY = 1024 * 1024;

export function resolveEndpoint(config: ModelConfig, env: NodeJS.ProcessEnv): Endpoint {
  const url = config.provider === 'ollama' ? ollamaUrl(config.url, env) : openaiUrl(config);
  const key = apiKey(config, url, env);
  const [user, password] = [percentDecode(url.username), percentDecode(url.password)];
  const basic = takeCredentials(url);
  const querySecrets = url.search
    .split(/[?&]/)
    .filter((pair) => !pair.startsWith('api-version='))
    .filter((pair) => /^[^=]*(key|token|secret|sig|pass|auth|code)[^=]*=|[^=]{16}$/i.test(pair))
    .map((pair) => pair.slice(pair.indexOf('=') + 1))
    .flatMap((value) => [value, percentDecode(value)]);
  const redact = redactor([key, basic, password || user, user.length >= 16 ? user : undefined, ...querySecrets]);
  const bearer = key && { authorization: `Bearer ${key}` };
  const ofKey = key && config.provider === 'openai' ? keyHeaders(url, key) : bearer;
  const credentials: Record<string, string> = basic ? { authorization: `Basic ${basic}` } : ofKey || {};
  const { authorization, 'api-key': sentKey } = credentials;
  const headers = { 'content-type': 'application/json', ...credentials };
  const send = createHttpClient({ timeout: config.timeout, maxBytes: LARGEST_REPLY, headers, redact, env });
  return { url, label: url.origin + url.pathname, authorization, apiKey: sentKey, redact, send };
}

function ollamaUrl(configured: string | undefined, env: NodeJS.ProcessEnv): URL {
  const address = configured ?? (env.OLLAMA_HOST?.trim() || '127.0.0.1');
  // Ollama's own spellings: `host`, `host:port` and `:port`.
  const isBare = !address.includes('://');
  const spelled = isBare ? `http://${address.replace(/^:/, '127.0.0.1:')}` : address;
  const url = parseUrl(spelled, configured === undefined ? 'OLLAMA_HOST' : '--llm-url');
  if (isBare && !/:\d+(\/|$)/.test(address)) url.port = OLLAMA_PORT;
  url.pathname = `${url.pathname.replace(/(\/api(\/chat)?)?\/*$/, '')}/api/chat`;
  return url;
}

function openaiUrl({ url: configured, model }: ModelConfig): URL {
  if (!configured) {
    throw new UsageError('The openai provider needs an address. Set --llm-url, for example http://localhost:8000/v1.');
  }
  const url = parseUrl(configured, '--llm-url');
  completeAzureUrl(url, model);
  const path = url.pathname.replace(/\/+$/, '');
  if (/\/(chat\/completions|invocations)$/.test(path)) url.pathname = path;
  else if (/\/(v\d+\w*|serving-endpoints)(\/|$)|\/deployments\//.test(path)) url.pathname = `${path}/chat/completions`;
  else url.pathname = `${path}/v1/chat/completions`;
  return url;
}

function parseUrl(text: string, setting: string): URL {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url?.protocol === 'http:' || url?.protocol === 'https:') return url;
  // The text is not repeated, as it may hold a password.
  throw new UsageError(`${setting} is not an http or https address. Write it like http://localhost:8000.`);
}

function apiKey({ provider }: ModelConfig, url: URL, env: NodeJS.ProcessEnv): string | undefined {
  // A key that happens to be set for one service is not meant for another's server.
  const openai = isAzureHost(url) ? ['AZURE_OPENAI_API_KEY', 'OPENAI_API_KEY'] : ['OPENAI_API_KEY'];
  const names = ['ALERTPIPE_API_KEY', ...(provider === 'openai' ? openai : ['OLLAMA_API_KEY'])];
  for (const name of names) {
    const key = env[name]?.trim();
    if (!key) continue;
    if (/^[ -~]+$/.test(key)) return key;
    throw new UsageError(`${name} holds a line break or a character outside ASCII. Set it to the key alone.`);
  }
  return undefined;
}
