import { BOUNDED_REPLY_SCHEMA, parseJson, REPLY_SCHEMA } from '../reply.js';
import { type Chat, type ChatReply, field, type ModelConfig, TEMPERATURE } from './chat.js';
import type { Endpoint } from './endpoint.js';
import { flagged, post, RequestFailure, shapeFailure } from './request.js';

/** Best first. A server that rejects one gets the next, and at last none: the prompt describes the reply too. */
const RESPONSE_FORMATS: readonly object[] = [
  { type: 'json_schema', json_schema: { name: 'incident_analysis', strict: true, schema: REPLY_SCHEMA } },
  // llama-cpp-python
  { type: 'json_object', schema: BOUNDED_REPLY_SCHEMA },
  { type: 'json_object' },
];

/** Behind a gateway, Claude's errors name the format as Anthropic's own API does. */
const ABOUT_FORMAT = /response_format|json_schema|output_format|output_config\.format|structured.outputs?/i;

/** The parts of a request on which "compatible" servers disagree. */
interface Dialect {
  response_format: object | undefined;
  temperature: number | undefined;
  /** The name under which the reply's size is sent. */
  limit: 'max_tokens' | 'max_completion_tokens';
}

export function createChat(config: ModelConfig, endpoint: Endpoint): Chat {
  let accepted: Dialect = { response_format: RESPONSE_FORMATS[0], temperature: TEMPERATURE, limit: 'max_tokens' };
  return async ({ prompt, tokens }, signal) => {
    const request = { model: config.model, messages: [{ role: 'user', content: prompt }], stream: false };
    for (let dialect = accepted; ; ) {
      try {
        const { limit, ...options } = dialect;
        const body = JSON.stringify({ ...request, ...options, [limit]: tokens });
        const reply = readCompletion(await post(config, endpoint, body, signal), config, endpoint);
        accepted = dialect;
        return reply;
      } catch (error) {
        const next =
          error instanceof RequestFailure && ['refused', 'transient'].includes(error.kind) && adapt(dialect, error);
        if (!next) throw error;
        dialect = next;
      }
    }
  };
}

/** The dialect to try after a rejection, chosen by its text: llama-cpp-python answers a bad request with 500. */
function adapt(dialect: Dialect, { kind, details: { body = '' } }: RequestFailure): Dialect | undefined {
  if (dialect.response_format && ABOUT_FORMAT.test(body)) {
    return { ...dialect, response_format: RESPONSE_FORMATS[RESPONSE_FORMATS.indexOf(dialect.response_format) + 1] };
  }
  if (kind !== 'refused') return undefined;
  if (dialect.limit === 'max_tokens' && body.includes('max_completion_tokens')) {
    return { ...dialect, limit: 'max_completion_tokens' };
  }
  return dialect.temperature && body.includes('temperature') ? { ...dialect, temperature: undefined } : undefined;
}

function readCompletion(body: string, config: ModelConfig, endpoint: Endpoint): ChatReply {
  const choice = field(field(parseJson(body), 'choices'), '0');
  const [message, finish] = [field(choice, 'message'), field(choice, 'finish_reason')];
  // OpenRouter puts an error that came while the model was writing into the choice.
  if (field(choice, 'error')) throw shapeFailure(JSON.stringify({ error: field(choice, 'error') }), config, endpoint);
  if (finish === 'content_filter' || finish === 'refusal')
    throw flagged(`finish reason ${finish}`, endpoint.redact(body));
  if (!message) throw shapeFailure(body, config, endpoint);
  const text = textOf(field(message, 'content') ?? field(message, 'refusal'));
  if (finish === 'error') return { text, cutOff: 'unfinished' };
  return finish === 'length' ? { text, cutOff: 'length' } : { text };
}

/** Content is a string, null, or a list in which reasoning parts come with the text parts. */
function textOf(content: unknown): string {
  if (typeof content === 'string') return content;
  if (!Array.isArray(content)) return '';
  return content.map((part) => (field(part, 'type') === 'text' ? textOf(field(part, 'text')) : '')).join('');
}
