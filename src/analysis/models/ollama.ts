import { type ChatRequest, Ollama } from 'ollama';
import { REPLY_TOKENS } from '../budget.js';
import { parseJson, REPLY_SCHEMA } from '../reply.js';
import { type Chat, field, type ModelConfig, TEMPERATURE } from './chat.js';
import type { Endpoint } from './endpoint.js';
import { post, shapeFailure } from './request.js';

export function createChat(config: ModelConfig, endpoint: Endpoint): Chat {
  return async (prompt, signal) => {
    // The package cannot cancel a request that is not streamed, and prints to stdout on some errors. So each request
    // gets a fetch of its own, which goes through our HTTP client and throws before the package sees a failure.
    const client = new Ollama({
      host: endpoint.url.origin,
      fetch: async (_url, init) => {
        const text = await post(config, endpoint, String(init?.body), signal);
        if (!field(parseJson(text), 'message')) throw shapeFailure(text, endpoint);
        return new Response(text);
      },
    });
    const request: ChatRequest & { stream: false; truncate: false; shift: false } = {
      model: config.model,
      messages: [{ role: 'user', content: prompt }],
      format: REPLY_SCHEMA,
      stream: false,
      think: false,
      // By default Ollama silently drops the start of a prompt that is too long.
      truncate: false,
      shift: false,
      options: { temperature: TEMPERATURE, num_predict: REPLY_TOKENS, num_ctx: config.context_tokens },
    };
    const { message, done, done_reason } = await client.chat(request);
    const text = typeof message.content === 'string' ? message.content : '';
    if (done !== true) return { text, cutOff: 'unfinished' };
    return done_reason === 'length' ? { text, cutOff: 'length' } : { text };
  };
}
