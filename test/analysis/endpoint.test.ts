import { inspect } from 'node:util';
import { describe, expect, test } from 'vitest';
import { resolveEndpoint } from '../../src/analysis/models/endpoint.js';
import { type AnalyzeConfig, defaultConfig } from '../../src/config/config.js';
import { UsageError } from '../../src/support/errors.js';
import { GOOD_ANALYSIS, type ModelReply, startModelServer } from '../support/model-server.js';
import { incident, modelAnalyzer } from './fixtures.js';

const KEY = 'sk-test/0123456789';

/** Works out an address without calling it. */
function resolve(settings: Partial<AnalyzeConfig>, env = {}) {
  return resolveEndpoint({ ...defaultConfig().analyze, model: 'tiny', ...settings }, env);
}

test.each([
  ['', '/v1/chat/completions'],
  ['/v1/', '/v1/chat/completions'],
  ['/v1/chat/completions', '/v1/chat/completions'],
  ['/proxy', '/proxy/v1/chat/completions'],
  ['/serving-endpoints', '/serving-endpoints/chat/completions'],
  ['/serving-endpoints/m/invocations', '/serving-endpoints/m/invocations'],
  ['/v1?api-version=1', '/v1/chat/completions?api-version=1'],
])('the OpenAI base "%s" is called at %s', (given, path) => {
  expect(resolve({ provider: 'openai', url: `https://llm.test${given}` }).url.href).toBe(`https://llm.test${path}`);
});

test.each([
  [undefined, 'http://127.0.0.1:11434/api/chat'],
  ['gpu.test', 'http://gpu.test:11434/api/chat'],
  [':9000', 'http://127.0.0.1:9000/api/chat'],
  ['https://gpu.test/ollama/api/', 'https://gpu.test/ollama/api/chat'],
])('OLLAMA_HOST %s means %s', (OLLAMA_HOST, href) => {
  expect(resolve({}, { OLLAMA_HOST }).url.href).toBe(href);
});

test.each([undefined, 'llm.test:8000', 'ftp://llm.test', 'http://'])('the address %s is a usage error', (url) => {
  expect(() => resolve({ provider: 'openai', url })).toThrow(UsageError);
});

describe('the key', () => {
  test('is ours first, and OpenAI’s is never sent to Ollama', () => {
    const openai = { provider: 'openai', url: 'https://llm.test' } as const;
    expect(resolve(openai, { ALERTPIPE_API_KEY: 'ours\n', OPENAI_API_KEY: KEY }).authorization).toBe('Bearer ours');
    expect(resolve(openai, { OPENAI_API_KEY: KEY }).authorization).toBe(`Bearer ${KEY}`);
    expect(resolve({}, { OPENAI_API_KEY: KEY }).authorization).toBeUndefined();
  });

  test('is not repeated when it cannot be sent', () => {
    expect(() => resolve({}, { ALERTPIPE_API_KEY: `${KEY}\nmore` })).toThrow(/^ALERTPIPE_API_KEY holds[^/]*$/);
  });

  const echoes: [string, (echo: string) => ModelReply][] = [
    ['a refusal', (echo) => ({ status: 403, body: { error: { message: echo } } })],
    ['a server error', (echo) => ({ status: 500, body: `${'x'.repeat(275)}${echo}` })],
    ['a page', (echo) => ({ status: 200, body: echo })],
    ['a bad reply', (echo) => ({ content: echo })],
    ['an answer', (echo) => ({ content: JSON.stringify({ ...GOOD_ANALYSIS, summary: echo }).replaceAll('/', '\\/') })],
  ];

  describe.each(['ollama', 'openai'] as const)('sent to %s', (provider) => {
    test.each(echoes)('does not come back in %s', async (_, reply) => {
      const server = await startModelServer(({ headers }) => reply(`${headers.authorization}`));
      const analyzer = await modelAnalyzer({ provider, url: server.url }, { ALERTPIPE_API_KEY: KEY });
      const shown = inspect(await analyzer.analyze(incident()).catch((error) => error));
      expect(server.requests[0]?.headers.authorization).toBe(`Bearer ${KEY}`);
      expect(shown).toContain('[redacted]');
      expect(shown).not.toContain('sk-test');
    });

    test('is as safe in the address', async () => {
      const server = await startModelServer(({ headers, path }) => ({
        status: 403,
        body: `${headers.authorization} ${path} open sesame`,
      }));
      const url = `${server.url.replace('//', '//ann:open%20sesame@')}?key=hunter22`;
      const analyzer = await modelAnalyzer({ provider, url });
      const basic = btoa('ann:open sesame');
      const shown = inspect(await analyzer.analyze(incident()).catch((error) => error));
      expect(server.requests).toMatchObject([
        { path: expect.stringContaining('?key=hunter22'), headers: { authorization: `Basic ${basic}` } },
      ]);
      expect(shown).not.toMatch(new RegExp(`sesame|hunter22|${basic}`));
    });

    test('follows a redirect within its origin only', async () => {
      const other = await startModelServer();
      const server = await startModelServer(({ index, path }) =>
        index === 1 ? undefined : { status: 307, headers: { location: index ? other.url + path : `/moved${path}` } },
      );
      const analyzer = await modelAnalyzer({ provider, url: server.url }, { ALERTPIPE_API_KEY: KEY });
      expect(await analyzer.analyze(incident())).toHaveProperty('analysis');
      await expect(analyzer.analyze(incident())).rejects.toThrow(/redirects to .* not followed/);
      expect(other.requests).toEqual([]);
    });
  });
});
