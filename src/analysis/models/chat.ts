import type { AnalyzeConfig } from '../../config/config.js';

export const TEMPERATURE = 0.1;

export type ModelConfig = AnalyzeConfig & { model: string };

export interface ChatReply {
  text: string;
  /** `length`: it reached the token limit, but may still be complete. `unfinished`: the server stopped early. */
  cutOff?: 'length' | 'unfinished';
}

/**
 * One attempt at one prompt, for a reply of at most `tokens`. Rejects with a `RequestFailure`, or an `AlertpipeError`
 * that would fail every prompt.
 */
export type Chat = (request: { prompt: string; tokens: number }, signal?: AbortSignal) => Promise<ChatReply>;

/** A property of parsed JSON whose shape is not to be trusted. */
export function field(value: unknown, name: string): unknown {
  return typeof value === 'object' && value !== null ? (value as Record<string, unknown>)[name] : undefined;
}
