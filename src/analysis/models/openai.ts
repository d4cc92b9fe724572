import { REPLY_TOKENS } from '../budget.js';
import { BOUNDED_REPLY_SCHEMA, parseJson, REPLY_SCHEMA } from '../reply.js';
import { type Chat, type ChatReply, field, type ModelConfig, TEMPERATURE } from './chat.js';
import type { Endpoint } from './endpoint.js';
import { post, RequestFailure, shapeFailure } from './request.js';

/** Best first. A server that rejects one gets the next, and at last none: the prompt describes the reply too. */
const RESPONSE_FORMATS: readonly object[] = [
  { type: 'json_schema', json_schema: { name: 'incident_analysis', strict: true, schema: REPLY_SCHEMA } },
  // llama-cpp-python
  { type: 'json_object', schema: BOUNDED_REPLY_SCHEMA },
  { type: 'json_object' },
];

/** The parts of a request on which "compatible" servers disagree. */
interface Dialect {
  response_format: object | undefined;
  temperature: number | undefined;
  max_tokens: number | undefined;
  max_completion_tokens?: number;
}

export function createChat(config: ModelConfig, endpoint: Endpoint): Chat {
  let accepted: Dialect = { response_format: RESPONSE_FORMATS[0], temperature: TEMPERATURE, max_tokens: REPLY_TOKENS };
  return async (prompt, signal) => {
    const request = { model: config.model, messages: [{ role: 'user', content: prompt }], stream: false };
    for (let dialect = accepted; ; ) {
      try {
        const body = JSON.stringify({ ...request, ...dialect });
        const reply = readCompletion(await post(config, endpoint, body, signal), endpoint);
        accepted = dialect;
        return reply;
      } catch (error) {
        const next = error instanceof RequestFailure && error.kind !== 'incident' && adapt(dialect, error);
        if (!next) throw error;
        dialect = next;
      }
    }
  };
}

/** The dialect to try after a rejection, chosen by its text: llama-cpp-python answers a bad request with 500. */
function adapt(dialect: Dialect, { kind, details: { body = '' } }: RequestFailure): Dialect | undefined {
  if (dialect.response_format && /response_format|json_schema/.test(body)) {
    return { ...dialect, response_format: RESPONSE_FORMATS[RESPONSE_FORMATS.indexOf(dialect.response_format) + 1] };
  }
  if (kind !== 'refused') return undefined;
  if (dialect.max_tokens && body.includes('max_completion_tokens')) {
    return { ...dialect, max_tokens: undefined, max_completion_tokens: REPLY_TOKENS };
  }
  return dialect.temperature && body.includes('temperature') ? { ...dialect, temperature: undefined } : undefined;
}

function readCompletion(body: string, endpoint: Endpoint): ChatReply {
  const choice = field(field(parseJson(body), 'choices'), '0');
  const message = field(choice, 'message');
  if (!message) throw shapeFailure(body, endpoint);
  const text = textOf(field(message, 'content') ?? field(message, 'refusal'));
  return field(choice, 'finish_reason') === 'length' ? { text, cutOff: 'length' } : { text };
}

/** Content is a string, null, or a list in which reasoning parts come with the text parts. */
function textOf(content: unknown): string {
  if (typeof content === 'string') return content;
  if (!Array.isArray(content)) return '';
  return content.map((part) => (field(part, 'type') === 'text' ? textOf(field(part, 'text')) : '')).join('');
}
