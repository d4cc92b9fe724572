import { type ChatRequest, type ChatResponse, Ollama } from 'ollama';
import { parseJson, REPLY_SCHEMA } from '../reply.js';
import { type Chat, type ChatReply, field, type ModelConfig, TEMPERATURE } from './chat.js';
import type { Endpoint } from './endpoint.js';
import { post, RequestFailure, shapeFailure } from './request.js';

type Think = false | 'low';

export function createChat(config: ModelConfig, endpoint: Endpoint): Chat {
  // Thinking is turned off where it can be. gpt-oss takes only a level, and under `false` its content is empty.
  let think: Think = /gpt-?oss/i.test(config.model) ? 'low' : false;
  return async (request, signal) => {
    const level = think;
    const response = await send(request, level, signal);
    if (level || !withholdsContent(response)) return toReply(response);
    // Such a model may go by any name.
    const second = await send(request, 'low', signal).catch((error) => {
      if (error instanceof RequestFailure && error.kind === 'refused') return response;
      throw error;
    });
    if (second.message.content) think = 'low';
    return toReply(second);
  };

  async function send({ prompt, tokens }: Parameters<Chat>[0], think: Think, signal?: AbortSignal) {
    // The package cannot cancel a request that is not streamed, and prints to stdout on some errors. So each request
    // gets a fetch of its own, which goes through our HTTP client and throws before the package sees a failure.
    const client = new Ollama({
      host: endpoint.url.origin,
      fetch: async (_url, init) => {
        const text = await post(config, endpoint, String(init?.body), signal);
        if (!field(parseJson(text), 'message')) throw shapeFailure(text, config, endpoint);
        return new Response(text);
      },
    });
    const request: ChatRequest & { stream: false; truncate: false; shift: false } = {
      model: config.model,
      messages: [{ role: 'user', content: prompt }],
      format: REPLY_SCHEMA,
      stream: false,
      think,
      // By default Ollama silently drops the start of a prompt that is too long.
      truncate: false,
      shift: false,
      options: { temperature: TEMPERATURE, num_predict: tokens, num_ctx: config.context_tokens },
    };
    return client.chat(request);
  }
}

/** The model wrote tokens, but none of them came back as content. */
function withholdsContent({ message, eval_count }: ChatResponse): boolean {
  return !message.content && (Boolean(message.thinking) || eval_count > 1);
}

function toReply({ message, done, done_reason }: ChatResponse): ChatReply {
  const text = typeof message.content === 'string' ? message.content : '';
  if (done !== true) return { text, cutOff: 'unfinished' };
  return done_reason === 'length' ? { text, cutOff: 'length' } : { text };
}
