import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { createRequest } from '../../src/custom/lookups/request.js';
import { UrlTemplate } from '../../src/support/url-template.js';
import { RUNS } from '../support/properties.js';
import { startApi } from './server.js';

const TOKEN = 'top/secret-token';

function getter({ url }, settings = {}) {
  const request = createRequest({ token_env: 'TOKEN', timeout: 30_000, max_bytes: 1000, ...settings }, { TOKEN });
  return (path) => request(new URL(path, url));
}

test('no key changes the host, the path or the other values of a URL', () => {
  const template = UrlTemplate.parse('http://api.test/a/{one}/b?q={two}&fixed=1');
  const pieces = fc.constantFrom('.', '..', '/', '\\', '?', '#', '%', '%2e', '&', '=', '@', ' ', '\n', 'é', 'x', '$&');
  const key = fc.array(pieces, { minLength: 1, maxLength: 5 }).map((parts) => parts.join(''));
  fc.assert(
    fc.property(key, key, (one, two) => {
      const url = template.fill([one, two]);
      const hasDotSegment = one.split(/[/\\]/).some((part) => part === '.' || part === '..');
      if (hasDotSegment) return void expect(url).toBe('the key would change the path');
      expect([url.origin, url.hash]).toEqual(['http://api.test', '']);
      expect(url.pathname.split('/').map(decodeURIComponent)).toEqual(['', 'a', one, 'b']);
      expect(Object.fromEntries(url.searchParams)).toEqual({ q: two, fixed: '1' });
    }),
    { numRuns: 1000 * RUNS },
  );
  expect([template.fill(['', 'x']), template.fill(['x', null])]).toEqual(['one is empty', 'two is null']);
  expect(UrlTemplate.parse('http://api.test/a/{x}{y}').fill(['.', '.'])).toMatch(/change the path/);
});

test.each([
  ['http://{id}.api.test/a', /only in its path/],
  ['http://api.test{id}', /only in its path/],
  ['http://api.test:{id}/a', /only in its path/],
  ['{id}/a', /only in its path/],
  ['http://api.test/a?{id}=1', /only in its path/],
  ['http://api.test/a#{id}', /only in its path/],
  ['http:///{id}/a', /http or https/],
  ['file:///{id}', /http or https/],
  ['http://api.test/%2{id}', /% escape/],
  ['http://api.test/{id', /brace/],
  ['http://me:pw@api.test/{id}', /no user or password/],
])('the template %s is refused', (text, problem) => {
  expect(UrlTemplate.parse(text)).toMatch(problem);
});

test('the token follows a redirect within its origin, and to no other', async () => {
  const other = await startApi();
  const targets = { '/near': '/final', '/far': `${other.url}/final`, '/loop': '/loop' };
  const api = await startApi(
    ({ url }, response) => targets[url] && response.writeHead(302, { location: targets[url] }).end(),
  );
  const get = getter(api);
  expect(await get('/near')).toEqual({ reply: '{"path":"/final"}' });
  expect(api.requests[1].headers.authorization).toBe(`Bearer ${TOKEN}`);
  for (const path of ['/far', '/loop']) expect((await get(path)).error).toMatch(/302, a redirect .* not followed/);
  expect(other.requests).toEqual([]);

  await getter(api, { token_header: 'X-API-Key' })('/final');
  expect(api.requests.at(-1).headers).toMatchObject({ 'x-api-key': TOKEN });
  expect(api.requests.at(-1).headers.authorization).toBeUndefined();
});

test('an echoed token is in no reply or error, and long numbers stay exact', async () => {
  const answers = {
    '/plain': [200, `{"id":12345678901234567890,"you":"${TOKEN}"}`],
    '/escaped': [200, '["\\u0074op/secret-token","top\\/secret-token","\\ud800"]'],
    '/page': [200, `<p>${encodeURIComponent(TOKEN)}`],
    '/error': [400, `bad ${TOKEN}`],
    '/refused': [401, `${TOKEN.slice(0, 10)}… is wrong`],
  };
  const get = getter(await startApi(({ url }, response) => response.writeHead(answers[url][0]).end(answers[url][1])));
  expect(await Promise.all(Object.keys(answers).map(get))).toMatchObject([
    { reply: '{"id":12345678901234567890,"you":"[redacted]"}' },
    { reply: '["[redacted]","[redacted]","\ufffd"]' },
    { error: 'The reply is not JSON: "<p>[redacted]". Check "url".' },
    { error: 'The server answered 400: "bad [redacted]".', scope: 'key' },
    { error: 'The server answered 401, refusing access. Set TOKEN to a token that it accepts.', scope: 'all' },
  ]);
});

test('a reply that is too large once inflated, never ends or never comes is a failure', async () => {
  const packed = gzipSync(JSON.stringify('x'.repeat(100_000)));
  expect(packed.length).toBeLessThan(1000);
  const api = await startApi(({ url }, response) => {
    if (url === '/packed') response.writeHead(200, { 'content-encoding': 'gzip' }).end(packed);
    if (url === '/unending') response.writeHead(200).write('[');
    if (url === '/busy') response.writeHead(429, { 'retry-after': '7' }).end();
    return true;
  });
  expect((await getter(api)('/packed')).error).toMatch(/larger than 1,000 bytes/);
  expect(await getter(api)('/busy')).toMatchObject({ isTransient: true, retryAfter: 7000, http_status: 429 });
  for (const path of ['/unending', '/silent'])
    expect((await getter(api, { timeout: 50 })(path)).error).toMatch(/No whole reply within 50ms/);
  await api.close();
  await getter(api)('/first-may-meet-the-old-connection');
  expect(await getter(api)('/')).toMatchObject({ scope: 'all', error: expect.stringMatching(/Cannot reach .*Start/) });
});

test('a 403 is a rate limit only if it says so', async () => {
  const reset = String(Math.floor(Date.now() / 1000) + 600);
  const headers = {
    '/after': { 'retry-after': '7' },
    '/spent': { 'x-ratelimit-remaining': '0', 'x-ratelimit-reset': reset },
    '/denied': { 'x-ratelimit-remaining': '41', 'x-ratelimit-reset': reset },
  };
  const get = getter(await startApi(({ url }, response) => response.writeHead(403, headers[url]).end()));
  expect(await Promise.all(Object.keys(headers).map(get))).toMatchObject([
    { isTransient: true, retryAfter: 7000, error: expect.stringMatching(/rate limit/) },
    { isTransient: true, retryAfter: expect.closeTo(600_000, -5) },
    { error: expect.stringMatching(/refusing access/) },
  ]);
});
