// The stand-in behaves here as each service's documentation and bug reports describe.
import { describe, expect, test } from 'vitest';
import { roomForReply } from '../../src/analysis/budget.js';
import { resolveEndpoint } from '../../src/analysis/models/endpoint.js';
import { defaultConfig } from '../../src/config/config.js';
import { GOOD_ANALYSIS, startModelServer } from '../support/model-server.js';
import { incident, modelAnalyzer } from './fixtures.js';

const KEY = '0123456789abcdef';
const ANSWERED = { analysis: GOOD_ANALYSIS };

async function setUp(script, settings = {}, path = '') {
  const { url, requests } = await startModelServer(script);
  const analyzer = await modelAnalyzer(
    { provider: 'openai', url: url + path, ...settings },
    { ALERTPIPE_API_KEY: KEY },
  );
  const sizes = () => requests.map(({ body }) => sizeOf(body));
  return { requests, sizes, ask: () => analyzer.analyze(incident()) };
}
const sizeOf = (body) => body.max_tokens ?? body.options.num_predict;
const wrapped = (code, message) => ({
  error: { code, message: 'Provider returned error', metadata: { raw: JSON.stringify({ error: { message } }) } },
});

test.each([
  ['gpt-oss:20b', ['low', 'low']],
  ['my-alias', [false, 'low', 'low']],
])('gpt-oss named %s is given a level of thinking', async (model, levels) => {
  const script = ({ body }) => (body.think === false ? { content: '', thinking: 'Hmm.' } : undefined);
  const { requests, ask } = await setUp(script, { provider: 'ollama', model });
  expect([await ask(), await ask()]).toMatchObject([ANSWERED, ANSWERED]);
  expect(requests.map(({ body }) => body.think)).toEqual(levels);
});

describe('OpenRouter', () => {
  test.each([
    ['bounds', /"(minimum|maximum|maxLength|maxItems)"/, 400, 1],
    ['any schema', /"schema"/, 400, 3],
    ['any schema, inside a 200', /"schema"/, 200, 3],
  ])('Claude answers although it refuses %s', async (_, refused, status, count) => {
    const body = wrapped(400, 'output_config.format.schema: not supported');
    const { requests, ask } = await setUp((request) =>
      refused.test(JSON.stringify(request.body)) ? { status, body } : undefined,
    );
    expect(await ask()).toMatchObject(ANSWERED);
    expect(requests).toHaveLength(count);
  });

  test.each([
    ['beside the choices', wrapped(502, `Overloaded ${KEY}`)],
    [
      'in a choice',
      { choices: [{ message: { content: '' }, finish_reason: 'error', ...wrapped(502, `Overloaded ${KEY}`) }] },
    ],
  ])("a provider's error %s is told in its own words", async (_, body) => {
    const { ask } = await setUp(() => ({ status: 200, body }));
    expect(await ask()).toMatchObject({
      error: 'The server answered 502: "Overloaded [redacted]".',
      serverFault: true,
    });
  });

  test('no credit inside a 200 stops the run', async () => {
    const { ask } = await setUp(() => ({ status: 200, body: { error: { code: 402, message: 'Pay.' } } }));
    await expect(ask()).rejects.toThrow(/out of credit/);
  });
});

describe.each(['ollama', 'openai'])('a reasoning model on %s', (provider) => {
  const thinksFor =
    (tokens) =>
    ({ body }) =>
      sizeOf(body) < tokens ? { content: '', finish: 'length' } : undefined;

  test('gets a larger reply, for the rest of the run', async () => {
    const { sizes, ask } = await setUp(thinksFor(3000), { provider });
    expect([await ask(), await ask()]).toMatchObject([ANSWERED, ANSWERED]);
    expect(sizes()).toEqual([1024, 2048, 4096, 4096]);
  });

  test('stays inside the context, and within 16 times the setting', async () => {
    const small = await setUp(thinksFor(1e9), { provider, context_tokens: 4096 });
    expect(await small.ask()).toHaveProperty('error');
    expect(small.sizes()).toEqual([1024, 2048, roomForReply(small.requests[0].prompt, 4096)]);
    const large = await setUp(thinksFor(1e9), { provider, reply_tokens: 100 });
    await large.ask();
    expect(large.sizes()).toEqual([100, 200, 400, 800, 1600]);
  });

  test('does not keep a size that the server refuses', async () => {
    const script = (request) =>
      sizeOf(request.body) > 2048 ? { status: 400, body: 'max_tokens is too large' } : thinksFor(1e9)(request);
    const { sizes, ask } = await setUp(script, { provider });
    expect(await ask()).toEqual({ error: expect.stringContaining('cut off at 2,048'), raw: '' });
    await ask();
    expect(sizes()[3]).toBe(2048);
  });
});

describe('a flagged prompt', () => {
  const moderation = {
    error: { code: 403, message: 'Your input was flagged', metadata: { flagged_input: 'bad key' } },
  };
  test.each([
    ["OpenRouter's 403", { status: 403, body: moderation }, 1],
    ['the same inside a 200', { status: 200, body: moderation }, 1],
    ["Azure's 400", { status: 400, body: { error: { code: 'content_filter', param: 'prompt', message: 'No.' } } }, 1],
    ['the finish reason', { content: null, finish: 'content_filter' }, 1],
    ["a firewall's page", { status: 403, body: '<html><script>token</script>Blocked</html>' }, 2],
  ])('fails alone after %s', async (_, reply, count) => {
    const { requests, ask } = await setUp(({ prompt }) => (prompt.includes('cpu_high') ? reply : undefined), {
      retries: 3,
    });
    expect(await ask()).toEqual({
      error: expect.stringContaining('content filter'),
      raw: expect.any(String),
      isFlagged: true,
    });
    expect(requests).toHaveLength(count);
  });

  test.each([[{ error: { message: 'Key limit exceeded' } }], ['Forbidden']])(
    'is not a refused key: %j',
    async (body) => {
      const { ask } = await setUp(() => ({ status: 403, body }));
      await expect(ask()).rejects.toThrow(/refused the key/);
    },
  );
});

describe('Azure', () => {
  const HOST = 'https://r.openai.azure.com';
  /** Works out an address and its headers without calling it. */
  const resolve = (url, env = {}) =>
    resolveEndpoint({ ...defaultConfig().analyze, provider: 'openai', model: 'd', url }, env);

  test.each([
    ['/', '/openai/v1/chat/completions'],
    ['/openai/v1/', '/openai/v1/chat/completions'],
    ['?api-version=2025-01-01-preview', '/openai/deployments/d/chat/completions?api-version=2025-01-01-preview'],
    ['/openai/deployments/x', '/openai/deployments/x/chat/completions?api-version=2024-10-21'],
    ['/models?api-version=2024-05-01-preview', '/models/chat/completions?api-version=2024-05-01-preview'],
  ])('%s is called at %s', (given, path) => expect(resolve(HOST + given).url.href).toBe(HOST + path));

  test('its key goes in api-key, and to no one else', () => {
    const env = { AZURE_OPENAI_API_KEY: KEY };
    expect(resolve(HOST, env)).toMatchObject({ apiKey: KEY, authorization: undefined });
    for (const url of [`${HOST}.llm.test`, 'https://llm.test/openai/deployments/d?api-version=2024-10-21'])
      expect(resolve(url, env)).toMatchObject({ apiKey: undefined, authorization: undefined });
    expect(resolve('https://llm.test/openai/v1', { ALERTPIPE_API_KEY: KEY }).apiKey).toBeUndefined();
    expect(resolve(HOST, { ALERTPIPE_API_KEY: 'eyJa.b.c' })).toMatchObject({
      apiKey: undefined,
      authorization: 'Bearer eyJa.b.c',
    });
  });

  test('a server with its paths is sent api-key', async () => {
    const script = ({ headers }) => (headers['api-key'] === KEY ? undefined : { status: 401 });
    const { ask } = await setUp(script, {}, '/openai/deployments/d?api-version=2024-10-21');
    expect(await ask()).toMatchObject(ANSWERED);
  });
});
