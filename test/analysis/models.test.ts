import { describe, expect, test } from 'vitest';
import { REPLY_SCHEMA } from '../../src/analysis/reply.js';
import { AlertpipeError } from '../../src/support/errors.js';
import { GOOD_ANALYSIS, type Script, startModelServer } from '../support/model-server.js';
import { incident, modelAnalyzer } from './fixtures.js';

const GOOD = JSON.stringify(GOOD_ANALYSIS);
const changed = (fields: object) => JSON.stringify({ ...GOOD_ANALYSIS, ...fields });

async function setUp(provider: 'ollama' | 'openai', script?: Script, settings = {}) {
  const server = await startModelServer(script);
  const analyzer = await modelAnalyzer({ provider, url: server.url, ...settings });
  return { server, analyzer, ask: () => analyzer.analyze(incident()) };
}

describe.each(['ollama', 'openai'] as const)('%s', (provider) => {
  test.each([
    ['plain JSON', GOOD],
    ['fenced JSON', `Here it is:\n\`\`\`json\n${GOOD}\n\`\`\`\nAsk for {more}.`],
    ['JSON after thinking', `<think>Perhaps {"summary": 1}</think>\n${GOOD}`],
    ['a line break inside a string', GOOD.replace('Roll back', 'Roll\nback')],
    ['an extra key', changed({ mood: 'calm' })],
  ])('reads %s', async (_, content) => {
    const { ask } = await setUp(provider, () => ({ content }));
    expect(await ask()).toEqual({ analysis: GOOD_ANALYSIS, raw: content });
  });

  test.each([
    ['empty content', '', /empty/],
    ['half an object', GOOD.slice(0, 60), /no complete JSON/],
    ['a draft in unfinished thinking', `<think>${GOOD}`, /no complete JSON/],
    ['confidence 85', changed({ confidence_score: 85 }), /confidence_score must be <= 1/],
    ['a blank summary', changed({ summary: ' ' }), /summary is blank/],
    ['a missing key', changed({ root_cause: undefined }), /root_cause/],
  ])('keeps %s as a failure of that row', async (_, content, error) => {
    const { server, ask } = await setUp(provider, () => ({ content }), { retries: 3 });
    expect(await ask()).toEqual({ error: expect.stringMatching(error), raw: content });
    expect(server.requests).toHaveLength(1);
  });

  test('says when a reply ran out of tokens', async () => {
    const { ask } = await setUp(provider, () => ({ content: '{"summ', finish: 'length' }));
    expect(await ask()).toEqual({
      error: expect.stringMatching(/cut off at [\d,]+ tokens.*--reply-tokens/),
      raw: '{"summ',
    });
  });

  test('stops reading a huge reply', async () => {
    const { ask } = await setUp(provider, () => ({ content: 'x'.repeat(2_000_000) }));
    expect(await ask()).toEqual({ error: 'The reply is larger than 1 MiB.', raw: null });
  });

  test('tries again after 429 and 503', async () => {
    const busy: Script = ({ index }) =>
      index < 2 ? { status: index ? 503 : 429, headers: { 'retry-after': '0' } } : undefined;
    const { server, ask } = await setUp(provider, busy, { retries: 2 });
    expect(await ask()).toHaveProperty('analysis');
    expect(server.requests).toHaveLength(3);
  });

  test.each<[string, ReturnType<Script>, RegExp]>([
    ['a 500', { status: 500, body: { error: 'out of memory' } }, /500: "out of memory"/],
    ['a 400', { status: 400, body: { error_code: 'BAD_REQUEST', message: 'no' } }, /400: "no"/],
    ['an error under status 200', { status: 200, body: { error: 'runner died' } }, /runner died/],
    ['a page under status 200', { status: 200, body: '<html>Sign in</html>' }, /not a chat reply/],
    ['a dropped connection', 'drop', /dropped the connection/],
  ])('counts %s against the server', async (_, reply, error) => {
    const { ask } = await setUp(provider, () => reply);
    expect(await ask()).toMatchObject({ error: expect.stringMatching(error), serverFault: true });
  });

  test('gives up on a server that never answers', async () => {
    const { ask } = await setUp(provider, () => 'hang', { timeout: 20 });
    expect(await ask()).toEqual({ error: expect.stringContaining('--llm-timeout'), raw: null, serverFault: true });
  });

  test('blames the one row for a prompt that is too long', async () => {
    const { ask } = await setUp(provider, () => ({
      status: 400,
      body: { error: { type: 'exceed_context_size_error' } },
    }));
    expect(await ask()).toEqual({ error: expect.stringContaining('--context-tokens'), raw: expect.any(String) });
  });

  test.each<[string, ReturnType<Script>, RegExp]>([
    [
      'a missing model',
      { status: 404, body: { error: "model 'tiny' not found" } },
      provider === 'ollama' ? /ollama pull tiny/ : /Correct --model/,
    ],
    ['a wrong path', { status: 404, body: '404 page not found' }, /Check --llm-url/],
    ['a missing key', { status: 401 }, /wants a key.*ALERTPIPE_API_KEY/],
    ['spent credit', { status: 429, body: { error: { code: 'insufficient_quota' } } }, /out of credit/],
  ])('stops at once for %s', async (_, reply, fix) => {
    const { server, ask } = await setUp(provider, () => reply, { retries: 3 });
    const asked = ask();
    await expect(asked).rejects.toThrow(AlertpipeError);
    await expect(asked).rejects.toThrow(fix);
    expect(server.requests).toHaveLength(1);
  });

  test('says how to fix a server that is not there', async () => {
    const { server, ask } = await setUp(provider, undefined, { retries: 3 });
    await server.close();
    await expect(ask()).rejects.toThrow(/Cannot reach the model server at http:\S+ \(ECONNREFUSED\)\. Start it/);
  });
});

test('Ollama is sent the schema and explicit limits', async () => {
  const { server, analyzer, ask } = await setUp('ollama', undefined, { context_tokens: 4096 });
  await ask();
  expect(server.requests[0]?.body).toEqual({
    model: 'tiny',
    messages: [{ role: 'user', content: analyzer.prompt(incident()) }],
    format: REPLY_SCHEMA,
    stream: false,
    think: false,
    truncate: false,
    shift: false,
    options: { temperature: 0.1, num_predict: 1024, num_ctx: 4096 },
  });
});

test('an Ollama reply that is not done is a failure', async () => {
  const { ask } = await setUp('ollama', () => ({ status: 200, body: { message: { content: GOOD }, done: false } }));
  expect(await ask()).toEqual({ error: expect.stringContaining('before it had finished'), raw: GOOD });
});

test('an OpenAI-compatible server is sent the schema, and only its text parts are read', async () => {
  const reasoning = { type: 'reasoning', summary: [{ type: 'summary_text', text: '{hmm}' }] };
  const parts = [GOOD.slice(0, 9), GOOD.slice(9)].map((text) => ({ type: 'text', text }));
  const { server, ask } = await setUp('openai', () => ({ content: [reasoning, ...parts] }));
  expect(await ask()).toEqual({ analysis: GOOD_ANALYSIS, raw: GOOD });
  expect(server.requests[0]?.body).toMatchObject({
    temperature: 0.1,
    max_tokens: 1024,
    response_format: { type: 'json_schema', json_schema: { strict: true, schema: REPLY_SCHEMA } },
  });
});

test('a server that rejects json_schema gets the schema its own way, from then on', async () => {
  const message = "1 validation error: {'loc': ('body', 'response_format', 'type'), 'input': 'json_schema'}";
  const { server, ask } = await setUp('openai', ({ body }) =>
    JSON.stringify(body).includes('json_schema') ? { status: 500, body: { error: { message } } } : undefined,
  );
  expect([await ask(), await ask()]).toMatchObject([{ analysis: GOOD_ANALYSIS }, { analysis: GOOD_ANALYSIS }]);
  const ownWay = { type: 'json_object', schema: { required: REPLY_SCHEMA.required } };
  expect(server.requests.map(({ body }) => body.response_format)).toMatchObject([
    { type: 'json_schema' },
    ownWay,
    ownWay,
  ]);
});

test('a model that rejects max_tokens and temperature is asked without them', async () => {
  const { server, ask } = await setUp('openai', ({ body }) => {
    if (body.max_tokens) return { status: 400, body: 'use max_completion_tokens' };
    return body.temperature ? { status: 400, body: 'temperature is not supported' } : undefined;
  });
  expect(await ask()).toHaveProperty('analysis');
  expect(server.requests.at(-1)?.body.max_completion_tokens).toBe(1024);
});
