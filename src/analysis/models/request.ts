import { formatDuration } from '../../support/duration.js';
import { AlertpipeError } from '../../support/errors.js';
import { isTransientStatus, type NoReply, type Reply } from '../../support/http/client.js';
import { quoted } from '../../support/text.js';
import type { Millis } from '../../support/time.js';
import { parseJson } from '../reply.js';
import { field, type ModelConfig } from './chat.js';
import type { Endpoint } from './endpoint.js';

/**
 * - `transient`: may go away, so it is retried.
 * - `unreachable`: no connection; retried only if the server has answered before.
 * - `refused`: the server would do the same again, probably for every incident.
 * - `incident`: this prompt or its reply is at fault.
 * - `flagged`: a content filter stopped this prompt or its reply.
 * - `forbidden`: a 403 that does not say whether the key or the prompt is refused.
 */
export type FailureKind = 'transient' | 'unreachable' | 'refused' | 'incident' | 'flagged' | 'forbidden';

/** One request that gave no reply from the model. All its text is redacted. */
export class RequestFailure extends Error {
  constructor(
    readonly kind: FailureKind,
    message: string,
    readonly details: { body?: string; said?: string; retryAfter?: Millis } = {},
  ) {
    super(message);
  }
}

const NO_SUCH_MODEL =
  /model_not_found|DeploymentNotFound|(invalid|unknown|not a valid) model|model\b.{0,200}\b(not found|does not exist)/i;
const TOO_LONG = /context[ _](size|length|window)|prompt is too long/i;
const FLAGGED = /moderation|flagged|content[ _-]?(filter|policy|management)|ResponsibleAIPolicy|guardrail/i;
const ABOUT_KEY = /key|token|bearer|credential|authenticat/i;

/** Posts JSON text once and returns the body of a 2xx reply. Any other outcome rejects, as `Chat` describes. */
export async function post(config: ModelConfig, endpoint: Endpoint, body: string, signal?: AbortSignal) {
  const reply = await endpoint.send(endpoint.url, { body, signal });
  if ('failure' in reply) throw connectionFailure(reply, config, endpoint);
  if (reply.location) {
    throw new AlertpipeError(
      `The model server at ${endpoint.label} redirects to ${endpoint.redact(reply.location.origin + reply.location.pathname)}, which is not followed. Set --llm-url to the final address if you trust it.`,
    );
  }
  if (reply.text === undefined) throw new RequestFailure('incident', 'The reply is larger than 1 MiB.');
  if (!reply.ok) throw statusFailure(reply, config, endpoint);
  return reply.text;
}

function connectionFailure({ failure, reason, fix }: NoReply, config: ModelConfig, { label }: Endpoint): Error {
  if (failure === 'timeout') {
    const message = `No reply within ${formatDuration(config.timeout)}. Raise --llm-timeout or lower --concurrency.`;
    return new RequestFailure('transient', message);
  }
  if (failure === 'dropped') return new RequestFailure('transient', `The server dropped the connection (${reason}).`);
  const start = config.provider === 'ollama' ? 'Start it with `ollama serve`' : 'Start it';
  const message = `Cannot reach the model server at ${label} (${reason}). ${fix ?? start}, or correct --llm-url.`;
  return new RequestFailure('unreachable', message);
}

type Refusal = Pick<Reply, 'status' | 'isTransient' | 'text'> & { retryAfter?: Millis };

function statusFailure(reply: Refusal, config: ModelConfig, endpoint: Endpoint): Error {
  const { status, isTransient, retryAfter, text: body = '' } = reply;
  const said = `${status}${serverMessage(body, endpoint)}`;
  const server = `The model server at ${endpoint.label}`;
  // This comes first, because such an error may quote the prompt, and so hold any words.
  if ([400, 403, 422].includes(status) && FLAGGED.test(body)) return flagged(said, body);
  if (status === 401 || status === 403) {
    // A 401's text is left out: some servers quote part of the key, which redaction would miss.
    const problem = endpoint.authorization || endpoint.apiKey ? 'refused the key' : 'wants a key';
    const message = `${server} ${problem} (${status === 401 ? status : said}). Set ALERTPIPE_API_KEY to a key that may use ${config.model}.`;
    const isPage = body.trimStart().startsWith('<');
    if (status === 401 || (!isPage && ABOUT_KEY.test(body))) return new AlertpipeError(message);
    return new RequestFailure('forbidden', message, { body, said });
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
  return new RequestFailure(isTransient ? 'transient' : 'refused', `The server answered ${said}.`, {
    body,
    retryAfter,
  });
}

export function flagged(said: string, body: string | undefined): RequestFailure {
  return new RequestFailure('flagged', `A content filter stopped this question (${said}).`, { body });
}

/** For a 200 whose body is not a chat reply, such as an error object or a proxy's page. */
export function shapeFailure(text: string, config: ModelConfig, endpoint: Endpoint): Error {
  // OpenRouter sends 200 before the model has answered, and then gives the true status as the error's code.
  const status = Number(field(field(parseJson(text), 'error'), 'code'));
  if (status >= 400 && status < 600)
    return statusFailure(
      { status, isTransient: isTransientStatus(status), text: endpoint.redact(text) },
      config,
      endpoint,
    );
  const said = serverMessage(text, endpoint);
  const isError = Boolean(field(parseJson(text), 'error'));
  if (isError && FLAGGED.test(text)) return flagged(`200${said}`, endpoint.redact(text));
  const message = isError
    ? `The server reported an error${said}.`
    : `The server's answer is not a chat reply${said}. Check --llm-url and --provider.`;
  return new RequestFailure(isError ? 'transient' : 'refused', message, { body: endpoint.redact(text) });
}

function serverMessage(text: string, { redact }: Endpoint): string {
  return quoted(redact(messageIn(text)), 300);
}

function messageIn(text: string): string {
  const body = parseJson(text);
  const error = field(body, 'error');
  // OpenRouter says only "Provider returned error", and keeps the provider's own body here.
  const wrapped = field(field(error, 'metadata'), 'raw');
  if (wrapped) return messageIn(typeof wrapped === 'string' ? wrapped : JSON.stringify(wrapped));
  const spellings = [field(error, 'message'), error, field(body, 'message'), field(body, 'detail')];
  return spellings.find((message) => typeof message === 'string') ?? text;
}
