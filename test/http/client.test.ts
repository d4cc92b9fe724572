import { createServer } from 'node:https';
import { expect, test } from 'vitest';
import { defaultConfig } from '../../src/config/config.js';
import { createRequest } from '../../src/custom/lookups/request.js';
import { flagWebhook } from '../../src/notify/destinations.js';
import { createHttpClient } from '../../src/support/http/client.js';
import { proxyFor } from '../../src/support/http/proxy.js';
import { incident, modelAnalyzer } from '../analysis/fixtures.js';
import { startApi } from '../lookups/server.js';
import { startModelServer } from '../support/model-server.js';
import { selfSigned } from './certificate.js';
import { listen, startProxy } from './proxy-server.js';

const client = (env, more = {}) => createHttpClient({ timeout: 30_000, maxBytes: 1000, env, ...more });
/** A name that only the test's proxy can resolve. */
const behindProxy = (url) => url.replace('127.0.0.1', 'api.test');

async function startTls() {
  const identity = selfSigned('api.test');
  const server = createServer(identity, ({ headers }, response) => response.end(JSON.stringify(headers)));
  const url = `https://127.0.0.1:${await listen(server)}/secret`;
  return { direct: new URL(url), url: new URL(behindProxy(url)), ca: identity.cert };
}

test('models, webhooks and lookups go through the proxy, except to loopback', async () => {
  const [proxy, api, model] = [await startProxy(), await startApi(), await startModelServer()];
  const env = { HTTP_PROXY: proxy.address };
  for (const spell of [behindProxy, String]) {
    for (const provider of ['ollama', 'openai']) {
      const analyzer = await modelAnalyzer({ provider, url: spell(model.url) }, env);
      expect(await analyzer.analyze(incident())).toHaveProperty('analysis');
    }
    const post = flagWebhook({ ...defaultConfig().analyze, notify: spell(`${api.url}/hook`) }, env);
    expect(await post('id', '{}')).toBeUndefined();
    const get = createRequest({ timeout: 30_000, max_bytes: 1000 }, env);
    expect(await get(new URL(spell(`${api.url}/item?a=1`)))).toEqual({ reply: '{"path":"/item?a=1"}' });
  }
  const paths = [`${model.url}/api/chat`, `${model.url}/v1/chat/completions`, `${api.url}/hook`];
  expect(proxy.seen).toEqual([...paths.map((path) => `POST ${path}`), `GET ${api.url}/item?a=1`].map(behindProxy));
});

test('https goes through a tunnel, and each side sees only its own credentials', async () => {
  const [proxy, { url, ca }] = [await startProxy({ login: 'me:p@ss' }), await startTls()];
  const env = { https_proxy: `http://me:p%40ss@${proxy.address}` };
  const { text } = await client(env, { ca, headers: { authorization: 'Bearer ours' } })(url);
  expect(JSON.parse(text)).toMatchObject({ authorization: 'Bearer ours', host: url.host });
  expect(text).not.toContain('proxy-authorization');
  expect(proxy.seen).toEqual([`CONNECT ${url.host}`]);
  expect((await client(env)(url)).fix).toMatch(/certificate authority/);
});

test('a private CA is trusted only where it is given', async () => {
  const { direct, ca } = await startTls();
  expect(await client({}, { ca })(direct)).toMatchObject({ status: 200 });
  expect(await client({})(direct)).toMatchObject({ failure: 'unreachable', reason: 'DEPTH_ZERO_SELF_SIGNED_CERT' });
});

test('a proxy that refuses, hangs up or is misspelled is named by its variable, never its password', async () => {
  const [strict, rude, { url }] = [
    await startProxy({ login: 'a:b' }),
    await startProxy({ hangsUp: true }),
    await startTls(),
  ];
  const plain = new URL(url.href.replace('https', 'http'));
  for (const [target, variable, address, reason] of [
    [url, 'HTTPS_PROXY', `me:hunter2@${strict.address}`, 'the proxy answered 407'],
    [plain, 'http_proxy', `me:hunter2@${strict.address}`, 'the proxy answered 407'],
    [url, 'HTTPS_PROXY', rude.address, 'UND_ERR_SOCKET'],
    [url, 'HTTPS_PROXY', `socks5://me:hunter2@${strict.address}`, 'the proxy is not an http or https address'],
  ]) {
    const result = await client({ [variable]: address })(target);
    expect(result).toMatchObject({ reason, fix: expect.stringContaining(variable) });
    expect(JSON.stringify(result)).not.toContain('hunter2');
  }
  expect(rude.seen).toHaveLength(1);
});

test('a proxy’s error page does not show its credentials', async () => {
  const proxy = await startApi(({ headers }, response) =>
    response.writeHead(502).end(`${headers['proxy-authorization']} hunter2`),
  );
  const send = client({ HTTP_PROXY: proxy.url.replace('//', '//me:hunter2@') });
  expect(await send(new URL(behindProxy(proxy.url)))).toMatchObject({
    isTransient: true,
    text: 'Basic [redacted] [redacted]',
  });
});

test('an abort rejects, and an unwanted body is not waited for', async () => {
  const api = await startApi(({ url }, response) => url === '/silent' || response.writeHead(200).write('more') || true);
  expect(await client({}, { maxBytes: 0 })(new URL(api.url))).toMatchObject({ ok: true });
  const stop = new AbortController();
  const sent = client({})(new URL(`${api.url}/silent`), { signal: stop.signal });
  await api.received(2);
  stop.abort(new Error('Stopped.'));
  await expect(sent).rejects.toThrow('Stopped.');
});

// From here on no request is made.
test.each([
  ['localhost:11434', '', true],
  ['127.8.0.1', '', true],
  ['[::1]', '', true],
  ['[::ffff:127.0.0.1]', '', true],
  ['0.0.0.0:11434', '', true],
  ['api.test', '', false],
  ['api.test', '*', true],
  ['eu.api.test', 'other.test, API.test', true],
  ['api.test.', '.api.test', true],
  ['eu.api.test', '*.api.test', true],
  ['myapi.test', 'api.test,,.', false],
  ['api.test', 'api.test:80', true],
  ['api.test:81', 'api.test:80', false],
  ['192.0.2.9', '192.0.2.0/24', true],
  ['192.0.2.9', '192.0.2.0/29 2.9 192.0.2.0/99 192.0.2.0/', false],
  ['[2001:db8::1]', '2001:db8::/32', true],
  ['[2001:db8::1]:81', '[2001:db8:0::1]:81', true],
])('%s with NO_PROXY "%s" is direct: %s', (host, NO_PROXY, isDirect) => {
  expect(proxyFor(new URL(`http://${host}`), { HTTP_PROXY: 'proxy.test', NO_PROXY }) === undefined).toBe(isDirect);
});

test('lower case wins unless it is empty, and each scheme has its own variable', () => {
  const variable = (env) => proxyFor(new URL('https://api.test'), env)?.variable;
  expect(variable({ https_proxy: 'a.test', HTTPS_PROXY: 'b.test' })).toBe('https_proxy');
  expect(variable({ https_proxy: '', HTTPS_PROXY: 'b.test' })).toBe('HTTPS_PROXY');
  expect(variable({ HTTP_PROXY: 'a.test' })).toBeUndefined();
});
