import { roomForReply } from '../budget.js';
import { readReply } from '../reply.js';
import type { Chat, ChatReply, ModelConfig } from './chat.js';
import { RequestFailure } from './request.js';

/** A model that never stops must not be paid to fill a large context. */
const MOST_GROWTH = 16;

export type SizedReply = ChatReply & { tokens: number };

/**
 * A reasoning model's thoughts count as reply tokens. A reply that is cut off is asked for again with twice as many,
 * as far as the context allows, and later prompts start from the size that was reached.
 */
export function withGrowingReplies(chat: Chat, { reply_tokens, context_tokens }: ModelConfig) {
  let usual = reply_tokens;
  return async (prompt: string, signal?: AbortSignal): Promise<SizedReply> => {
    const most = Math.max(reply_tokens, Math.min(reply_tokens * MOST_GROWTH, roomForReply(prompt, context_tokens)));
    let [tokens, ceiling] = [Math.min(usual, most), most];
    for (let cut: SizedReply | undefined; ; ) {
      try {
        const reply = { ...(await chat({ prompt, tokens }, signal)), tokens };
        usual = Math.max(usual, tokens);
        if (reply.cutOff !== 'length' || tokens >= ceiling || 'analysis' in readReply(reply.text)) return reply;
        [cut, tokens] = [reply, Math.min(tokens * 2, ceiling)];
      } catch (error) {
        if (tokens === reply_tokens || !refusesSize(error)) throw error;
        if (cut) return cut;
        // The size that suited a shorter prompt does not fit the server's context beside this one.
        tokens = ceiling = reply_tokens;
      }
    }
  };
}

function refusesSize(error: unknown): boolean {
  if (!(error instanceof RequestFailure) || !['refused', 'incident'].includes(error.kind)) return false;
  return /tokens|context/i.test(error.details.body ?? '');
}
