import { AlertpipeError } from '../../support/errors.js';
import { grouped, shorten } from '../../support/text.js';
import type { Analysis, Analyzer, Outcome } from '../analyzer.js';
import { loadPrompt } from '../prompt.js';
import { readReply } from '../reply.js';
import type { Chat, ModelConfig } from './chat.js';
import { type Endpoint, resolveEndpoint } from './endpoint.js';
import { type SizedReply, withGrowingReplies } from './reply-size.js';
import { flagged, RequestFailure } from './request.js';
import { withRetries } from './retry.js';

const LONGEST_ERROR_BODY = 4096;
const HARMLESS = { prompt: 'Reply with an empty JSON object.', tokens: 16 };

export async function createModelAnalyzer(config: ModelConfig, env: NodeJS.ProcessEnv): Promise<Analyzer> {
  const endpoint = resolveEndpoint(config, env);
  const prompt = await loadPrompt(config);
  const { createChat } = await (config.provider === 'ollama' ? import('./ollama.js') : import('./openai.js'));
  const chat = withRetries(createChat(config, endpoint), config.retries);
  const ask = withGrowingReplies(chat, config);
  return {
    name: config.provider,
    model: config.model,
    prompt,
    async analyze(incident, signal) {
      try {
        return toOutcome(await ask(prompt(incident), signal), endpoint);
      } catch (error) {
        if (!(error instanceof RequestFailure)) throw error;
        return toFailure(error.kind === 'forbidden' ? await blameForbidden(error, chat, signal) : error);
      }
    },
  };
}

/** A firewall may refuse a prompt for the log text in it. If a harmless prompt is refused too, the key is at fault. */
async function blameForbidden(forbidden: RequestFailure, chat: Chat, signal?: AbortSignal): Promise<RequestFailure> {
  try {
    await chat(HARMLESS, signal);
  } catch (error) {
    if (!(error instanceof RequestFailure)) throw error;
    if (error.kind === 'forbidden') throw new AlertpipeError(forbidden.message);
    if (error.kind === 'transient') return error;
  }
  return flagged(forbidden.details.said ?? '403', forbidden.details.body);
}

function toFailure({ kind, message, details: { body } }: RequestFailure): Outcome {
  const failure = { error: message, raw: body ? shorten(body, LONGEST_ERROR_BODY) : null };
  if (kind === 'flagged') return { ...failure, isFlagged: true };
  return kind === 'incident' ? failure : { ...failure, serverFault: true };
}

function toOutcome({ text, cutOff, tokens }: SizedReply, endpoint: Endpoint): Outcome {
  const raw = endpoint.redact(text);
  if (cutOff === 'unfinished') return { error: 'The model stopped before it had finished its reply.', raw };
  const result = readReply(text);
  if ('analysis' in result) return { analysis: sanitize(result.analysis, endpoint), raw };
  if (!cutOff) return { error: result.error, raw };
  return {
    error: `The reply was cut off at ${grouped(tokens)} tokens. Raise --reply-tokens and --context-tokens.`,
    raw,
  };
}

function sanitize(analysis: Analysis, { redact }: Endpoint): Analysis {
  // JSON can spell half a surrogate pair, which no table can store; a trip through UTF-8 replaces it.
  const clean = (text: string) => Buffer.from(redact(text).trim()).toString();
  return {
    ...analysis,
    summary: clean(analysis.summary),
    patterns: analysis.patterns.map(clean),
    root_cause: clean(analysis.root_cause),
    recommended_action: clean(analysis.recommended_action),
  };
}
