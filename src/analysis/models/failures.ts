import { AlertpipeError, codeOf, messageOf } from '../../support/errors.js';
import { retryAfter } from '../../support/http.js';
import { printable, shorten } from '../../support/text.js';
import { parseJson } from '../reply.js';
import { field, type ModelConfig } from './chat.js';
import type { Endpoint } from './endpoint.js';

/**
 * - `passing`: may go away, so it is tried again.
 * - `unreachable`: no connection; tried again only if the server has answered before.
 * - `refused`: the server would do the same again, probably for every incident.
 * - `incident`: this prompt or its reply is at fault.
 */
export type FailureKind = 'passing' | 'unreachable' | 'refused' | 'incident';

/** One request that gave no reply from the model. All its text is redacted. */
export class RequestFailure extends Error {
  constructor(
    readonly kind: FailureKind,
    message: string,
    readonly details: { body?: string; retryAfter?: number | undefined } = {},
  ) {
    super(message);
  }
}

const DROPPED = /^(ECONNRESET|EPIPE|UND_ERR_SOCKET|UND_ERR_RES_CONTENT_LENGTH_MISMATCH)$/;
const NO_SUCH_MODEL = /model_not_found|(invalid|unknown) model|model\b.{0,200}\b(not found|does not exist)/i;
const TOO_LONG = /context[ _](size|length|window)|prompt is too long/i;

export function connectionFailure(error: unknown, { provider }: ModelConfig, endpoint: Endpoint): RequestFailure {
  const cause = (error instanceof Error && error.cause) || error;
  const reason = endpoint.redact(codeOf(cause) ?? messageOf(cause));
  if (DROPPED.test(reason)) return new RequestFailure('passing', `The server dropped the connection (${reason}).`);
  const start = provider === 'ollama' ? 'Start it with `ollama serve`' : 'Start it';
  const fix = /CERT|SIGNATURE/.test(reason) ? 'Name its certificate authority in NODE_EXTRA_CA_CERTS' : start;
  return new RequestFailure(
    'unreachable',
    `Cannot reach the model server at ${endpoint.label} (${reason}). ${fix}, or correct --llm-url.`,
  );
}

export function statusFailure(response: Response, text: string, config: ModelConfig, endpoint: Endpoint): Error {
  const { status } = response;
  const body = endpoint.redact(text);
  const said = `${status}${quote(endpoint.redact(serverMessage(text)))}`;
  const server = `The model server at ${endpoint.label}`;
  if (status === 401 || status === 403) {
    // A 401's text is left out: some servers quote part of the key, which redaction would miss.
    const problem = endpoint.authorization ? 'refused the key' : 'wants a key';
    return new AlertpipeError(
      `${server} ${problem} (${status === 401 ? status : said}). Set ALERTPIPE_API_KEY to a key that may use ${config.model}.`,
    );
  }
  if (status === 402 || body.includes('insufficient_quota')) {
    return new AlertpipeError(`${server} says that the account is out of credit (${said}). Add credit and run again.`);
  }
  if ((status === 400 || status === 404) && NO_SUCH_MODEL.test(body)) {
    const fix = config.provider === 'ollama' ? `Run \`ollama pull ${config.model}\`, or correct` : 'Correct';
    return new AlertpipeError(`${server} does not have the model ${config.model} (${said}). ${fix} --model.`);
  }
  if (status === 404 || status === 405) {
    return new AlertpipeError(`${server} answered ${said}. Check --llm-url, --provider and --model.`);
  }
  if (status === 413 || (status !== 429 && TOO_LONG.test(body))) {
    const message = `The prompt is too long for the model (${said}). Set --context-tokens to the server's context size or less.`;
    return new RequestFailure('incident', message, { body });
  }
  const kind = status === 408 || status === 429 || status >= 500 ? 'passing' : 'refused';
  return new RequestFailure(kind, `The server answered ${said}.`, { body, retryAfter: retryAfter(response) });
}

/** Status 200 around something other than a chat reply: an error object, or a proxy's page. */
export function shapeFailure(text: string, endpoint: Endpoint): RequestFailure {
  const said = quote(endpoint.redact(serverMessage(text)));
  const isError = Boolean(field(parseJson(text), 'error'));
  const message = isError
    ? `The server reported an error${said}.`
    : `The server's answer is not a chat reply${said}. Check --llm-url and --provider.`;
  return new RequestFailure(isError ? 'passing' : 'refused', message, { body: endpoint.redact(text) });
}

function serverMessage(text: string): string {
  const body = parseJson(text);
  const error = field(body, 'error');
  const spellings = [field(error, 'message'), error, field(body, 'message'), field(body, 'detail')];
  return spellings.find((message) => typeof message === 'string') ?? text;
}

function quote(message: string): string {
  const line = shorten(printable(message.replace(/\s+/g, ' ').trim()), 300);
  return line && `: "${line}"`;
}
