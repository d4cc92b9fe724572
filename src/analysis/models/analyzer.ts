import { grouped, shorten } from '../../support/text.js';
import type { Analysis, Analyzer, Outcome } from '../analyzer.js';
import { REPLY_TOKENS } from '../budget.js';
import { loadPrompt } from '../prompt.js';
import { readReply } from '../reply.js';
import type { ChatReply, ModelConfig } from './chat.js';
import { type Endpoint, resolveEndpoint } from './endpoint.js';
import { RequestFailure } from './request.js';
import { withRetries } from './retry.js';

const LONGEST_ERROR_BODY = 4096;

export async function createModelAnalyzer(config: ModelConfig, env: NodeJS.ProcessEnv): Promise<Analyzer> {
  const endpoint = resolveEndpoint(config, env);
  const prompt = await loadPrompt(config);
  const { createChat } = await (config.provider === 'ollama' ? import('./ollama.js') : import('./openai.js'));
  const chat = withRetries(createChat(config, endpoint), config.retries);
  return {
    name: config.provider,
    model: config.model,
    prompt,
    async analyze(incident, signal) {
      try {
        return toOutcome(await chat(prompt(incident), signal), endpoint);
      } catch (error) {
        if (!(error instanceof RequestFailure)) throw error;
        const { body } = error.details;
        const failure = { error: error.message, raw: body ? shorten(body, LONGEST_ERROR_BODY) : null };
        return error.kind === 'incident' ? failure : { ...failure, serverFault: true };
      }
    },
  };
}

function toOutcome({ text, cutOff }: ChatReply, endpoint: Endpoint): Outcome {
  const raw = endpoint.redact(text);
  if (cutOff === 'unfinished') return { error: 'The model stopped before it had finished its reply.', raw };
  const result = readReply(text);
  if ('analysis' in result) return { analysis: sanitize(result.analysis, endpoint), raw };
  return { error: cutOff ? `The reply was cut off at ${grouped(REPLY_TOKENS)} tokens.` : result.error, raw };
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
