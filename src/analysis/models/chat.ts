import type { AnalyzeConfig } from '../../config/config.js';

export const TEMPERATURE = 0.1;

export type ModelConfig = AnalyzeConfig & { model: string };

export interface ChatReply {
  text: string;
  /** Why the text may be incomplete: the token limit, which a whole object can just reach, or an early end. */
  cutOff?: 'length' | 'unfinished';
}

/** One attempt at one prompt. Rejects with a `RequestFailure`, or an `AlertpipeError` that would fail every prompt. */
export type Chat = (prompt: string, signal?: AbortSignal) => Promise<ChatReply>;

/** A property of parsed JSON whose shape is not to be trusted. */
export function field(value: unknown, name: string): unknown {
  return typeof value === 'object' && value !== null ? (value as Record<string, unknown>)[name] : undefined;
}
