import { expect, test } from 'vitest';
import { parseAddress, quoteName, quoteText } from '../../src/operations/export/server.js';

test('the URL names the user and the database, and the environment the password', () => {
  expect(parseAddress('https://a%40b@host:8443/my%20db/', { ALERTPIPE_CLICKHOUSE_PASSWORD: 'x' })).toEqual({
    origin: 'https://host:8443',
    username: 'a@b',
    password: 'x',
    database: 'my db',
  });
});

test.each([
  'http://me:secret@host',
  'http://host/?password=secret',
  'me:secret@host',
  'http://host/secret/%',
  undefined,
])('%s is refused, and not repeated', (url) =>
  expect(() => parseAddress(url, {})).toThrow(/^(?!.*secret).*ClickHouse/),
);

test('names and texts stay what they are', () => {
  expect([quoteName('a`b\\'), quoteText("a'b\\")]).toEqual(['`a\\`b\\\\`', "'a\\'b\\\\'"]);
});
