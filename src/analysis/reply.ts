import { Ajv, type ErrorObject } from 'ajv';
import type { Analysis } from './analyzer.js';

/** The JSON Schema sent to servers. It uses only keywords that all of them accept: Claude refuses `minimum` and `maximum`. */
export const REPLY_SCHEMA = {
  type: 'object',
  properties: {
    summary: { type: 'string' },
    patterns: { type: 'array', items: { type: 'string' } },
    root_cause: { type: 'string' },
    confidence_score: { type: 'number', description: 'From 0 to 1.' },
    recommended_action: { type: 'string' },
  },
  required: ['summary', 'patterns', 'root_cause', 'confidence_score', 'recommended_action'],
  additionalProperties: false,
} as const;

const SHARE = { type: 'number', minimum: 0, maximum: 1 };
const upTo = (maxLength: number) => ({ type: 'string', maxLength });

/** For a server that turns lengths into grammar, where they keep a small model from rambling to the token limit. */
export const BOUNDED_REPLY_SCHEMA = {
  ...REPLY_SCHEMA,
  properties: {
    ...REPLY_SCHEMA.properties,
    summary: upTo(400),
    patterns: { type: 'array', items: upTo(150), maxItems: 5 },
    root_cause: upTo(300),
    confidence_score: SHARE,
    recommended_action: upTo(300),
  },
};

const SENTENCE = { type: 'string', pattern: '\\S' };

const isAnalysis = new Ajv({ allErrors: true, removeAdditional: true }).compile<Analysis>({
  ...REPLY_SCHEMA,
  properties: {
    ...REPLY_SCHEMA.properties,
    summary: SENTENCE,
    root_cause: SENTENCE,
    confidence_score: SHARE,
    recommended_action: SENTENCE,
  },
});

/** Finds the JSON object in a reply, also inside a code fence or after thinking aloud, and checks it. */
export function readReply(reply: string): { analysis: Analysis } | { error: string } {
  if (reply.trim() === '') return { error: 'The reply is empty.' };
  // llama-cpp-python's grammar lets a model break a line inside a string, which JSON forbids.
  const value = candidates(reply.replace(/[\t\r\n]+/g, ' '))
    .map(parseJson)
    .find((parsed) => parsed !== undefined);
  if (value === undefined) return { error: 'The reply holds no complete JSON object.' };
  if (isAnalysis(value)) return { analysis: value };
  const problems = (isAnalysis.errors ?? []).slice(0, 5).map(describeProblem);
  return { error: `The reply does not fit the schema: ${problems.join('; ')}.` };
}

/** Undefined where the text is not JSON. */
export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

function candidates(reply: string): string[] {
  // JSON inside a `<think>` block, even an unclosed one, is a draft and is skipped.
  const [answer = ''] = (reply.split('</think>').at(-1) ?? '').split('<think>');
  const fenced = answer.split('```')[1] ?? '';
  return [reply, outermostBraces(answer), outermostBraces(fenced)];
}

function outermostBraces(text: string): string {
  const start = text.indexOf('{');
  return start < 0 ? '' : text.slice(start, text.lastIndexOf('}') + 1);
}

function describeProblem({ instancePath, keyword, message }: ErrorObject): string {
  return `${instancePath.slice(1) || 'it'} ${keyword === 'pattern' ? 'is blank' : message}`;
}
