import { expect, test } from 'vitest';
import { Fetcher } from '../../src/custom/lookups/fetcher.js';
import { joinPages, nextLink } from '../../src/custom/lookups/pages.js';
import { RateLimiter } from '../../src/custom/lookups/rate-limiter.js';
import { createRequest } from '../../src/custom/lookups/request.js';
import { startApi } from './server.js';

test.each([
  ['</a?p=1>; rel="prev", </a?p=3,4>; rel="next"', '/a?p=3,4'],
  ['</b>; title="a, <b>"; REL=next', '/b'],
  ['</c>; rel="last next"', '/c'],
  ['</d>; rel="next-archive"', undefined],
])('the next page of %s is %s', (header, target) => expect(nextLink(header)).toBe(target));

test.each([
  [['[12345678901234567890]', ' [ ] ', '[2]'], '[12345678901234567890,2]'],
  [['{"items":["a,]"],"next":"x"}', '{"items":[{"b":[1]}],"next":null}'], '{"items":["a,]",{"b":[1]}],"next":null}'],
  [['{"a":1}', '{"a":2}'], undefined],
  [['{"errors":[],"data":{"items":[1]}}', '{"errors":[],"data":{"items":[2]}}'], undefined],
  [['[1]', '{"a":[2]}'], undefined],
])('the pages %j give %s', (pages, whole) => expect(joinPages(pages)).toBe(whole));

test('a reply is stored only when it is whole', async () => {
  const other = await startApi();
  const next = (target) => ({ link: `<${target}>; rel="next"` });
  let polls = 0;
  const answers = {
    '/empty': () => [204],
    '/slow': () => (polls++ === 0 ? [202, { 'retry-after': '0' }, '{}'] : [200, {}, '"done"']),
    '/never': () => [202, { 'retry-after': '0' }, '{}'],
    '/paged': (page) => [200, page < 2 ? next(`?page=${page + 1}`) : {}, `[${page}]`],
    '/endless': (page) => [200, next(`?page=${page + 1}`), '[]'],
    '/large': (page) => [200, next(`?page=${page + 1}`), `["${'x'.repeat(600)}"]`],
    '/circle': () => [200, next('/circle'), '[]'],
    '/broken': (page) => (page ? [404] : [200, next('?page=1'), '[]']),
    '/away': () => [200, next(other.url), '[]'],
  };
  const api = await startApi(({ url }, response) => {
    const [path, page = 0] = url.split('?page=');
    const [status, headers, body] = answers[path](Number(page));
    return response.writeHead(status, headers).end(body);
  });
  const config = { timeout: 30_000, max_bytes: 1000, concurrency: 1, retries: 1 };
  const outcomes = [];
  await new Fetcher(config, createRequest(config, {}), new RateLimiter(10_000)).fetchAll(
    Object.keys(answers).map((path) => ({ url: new URL(path, api.url) })),
    (_, { reply, error }) => outcomes.push(reply ?? error),
  );
  const failure = (pattern) => expect.stringMatching(pattern);
  expect(outcomes).toEqual([
    'null',
    '"done"',
    failure(/202.*not ready/),
    '[0,1,2]',
    ...[/more than 100/, /together larger/, /circle/, /^Page 2: .*404/, /another origin/].map(failure),
  ]);
  expect(other.requests).toEqual([]);
});
