import { describe, expect, test } from 'vitest';
import { cleanEvent } from '../../src/sources/events/event.js';
import { LAYOUTS } from '../../src/sources/layouts/index.js';
import { patternLayout } from '../../src/sources/layouts/pattern.js';

const WHOLE = '2026-03-02T10:15:00.000000Z';
const MILLIS = '2026-03-02T10:15:00.123000Z';

/** The first layout that takes the line, and the event that comes of it. */
function read(line) {
  const format = LAYOUTS.find(({ parse }) => parse(line));
  const event = cleanEvent(
    { event_type: 'log', ...format?.parse(line) },
    { timezone: 'UTC', year: 2026 },
    { application: () => 'unnamed' },
  );
  return typeof event === 'string' ? event : { format: format.name, ...event };
}

describe('syslog', () => {
  test.each([
    [
      'Mar  2 10:15:00 db-1 sshd[41]: refused: too many',
      { host_id: 'db-1', application_id: 'sshd', message: 'refused: too many', labels: { pid: '41' } },
    ],
    ['Mar 2 10:15:00 db-1 cron(pam_unix)[7]: opened', { application_id: 'cron', labels: { module: 'pam_unix' } }],
    ['Mar  2 10:15:00 db-1 postfix/smtpd[7]: lost', { application_id: 'postfix/smtpd', message: 'lost' }],
    ['Mar  2 10:15:00 db-1 logd 2.0.1: reload', { application_id: 'logd', message: 'reload' }],
    ['Mar  2 10:15:00 db-1 kernel:', { application_id: 'kernel', message: '' }],
    [
      'Mar  2 10:15:00 db-1 last message repeated 3 times',
      { application_id: 'unnamed', message: 'last message repeated 3 times' },
    ],
    ['<27>Mar  2 10:15:00 db-1 etcd: slow', { log_level: 'ERROR', labels: { facility: 'daemon' } }],
    ['<0>Mar  2 10:15:00 etcd[9]: no host', { log_level: 'FATAL', application_id: 'etcd', message: 'no host' }],
    ['Mar  2 2026 10:15:00 fw-1 %FW-4-1: denied', { host_id: 'fw-1', message: 'denied' }],
    ['2026-03-02T11:15:00.000000+01:00 db-1 systemd[1]: Started', { application_id: 'systemd', message: 'Started' }],
    [
      '<164>1 2026-03-02T10:15:00Z db-1 ledger 88 SYNC - \ufeffbehind',
      { log_level: 'WARN', message: 'behind', labels: { facility: 'local4', pid: '88', msgid: 'SYNC' } },
    ],
    [
      String.raw`<14>1 2026-03-02T10:15:00Z - - - - [a@1 x="q\"\]" y=""][b z="2"] [kept] text`,
      { application_id: 'unnamed', message: '[kept] text', labels: { 'a@1.x': 'q"]', 'b.z': '2' } },
    ],
    ['<14>1 2026-03-02T10:15:00Z db-1 ledger - - [never closed', { message: '[never closed' }],
  ])('%s', (line, fields) => expect(read(line)).toMatchObject({ format: 'syslog', timestamp: WHOLE, ...fields }));

  test('a line with no priority has no level', () => {
    expect(read('Mar  2 10:15:00 db-1 app: ERROR in the text')).not.toHaveProperty('log_level');
  });
});

describe('log4j', () => {
  test.each(
    [
      ['2026-03-02 10:15:00.123 [pool-1 [a]] WARN  c.s.Cart - low - stock', 'c.s.Cart', 'pool-1 [a]'],
      ['2026-03-02 10:15:00,123 WARN [IPC handler 3] org.shop.Cart: low - stock', 'org.shop.Cart', 'IPC handler 3'],
      ['2026-03-02 10:15:00,123 WARN org.shop.Cart: low - stock', 'org.shop.Cart', undefined],
      ['2026-03-02 10:15:00,123 WARN  Cart:42 - low - stock', 'Cart:42', undefined],
      ['2026-03-02 10:15:00,123 [main] WARN  Cart - low - stock', 'Cart', 'main'],
      ['2026-03-02 10:15:00,123 WARN  [main] Cart - low - stock', 'Cart', 'main'],
      ['2026-03-02 10:15:00,123 WARN  [org.shop.Cart] (task-1) low - stock', 'org.shop.Cart', 'task-1'],
      ['2026-03-02 10:15:00.123  WARN 77 --- [   exec-1] o.s.Cart     : low - stock', 'o.s.Cart', 'exec-1'],
      ['2026-03-02 10:15:00,123 - shop.cart - WARNING - low - stock', 'shop.cart', undefined],
      ['2026-03-02 10:15:00,123 shop.cart    WARNING  low - stock', 'shop.cart', undefined],
      ['2026-03-02 10:15:00,123:WARNING:shop.cart:low - stock', 'shop.cart', undefined],
      ['2026-03-02 10:15:00,123 [WARNING] shop.cart: low - stock', 'shop.cart', undefined],
      ['2026-03-02 10:15:00.123 | WARNING  | cart:add:12 - low - stock', 'cart:add:12', undefined],
      ['[2026-03-02T10:15:00,123][WARN ][o.s.Cart    ] low - stock', 'o.s.Cart', undefined],
      ['WARN  [main] 2026-03-02 10:15:00,123 Cart.java:42 - low - stock', 'Cart.java:42', 'main'],
      ['[WARN ] 2026-03-02 10:15:00.123 [main] Cart - low - stock', 'Cart', 'main'],
    ].map(([line, ...labels]) => [line.replace('low - stock', 'low on stock - 3'), ...labels]),
  )('%s', (line, logger, thread) => {
    const { labels, ...event } = read(line);
    expect(event).toMatchObject({ format: 'log4j', timestamp: MILLIS, log_level: 'WARN', message: 'low on stock - 3' });
    expect([labels.logger, labels.thread]).toEqual([logger, thread]);
  });

  test.each([
    ['2026-03-02 10:15:00,123 ERROR ', 'Failed: no route'],
    ['2026-03-02 10:15:00,123 - ERROR - ', 'Failed - no route'],
    ['2026-03-02T10:15:00.123Z ERROR ', 'db: no route'],
    ['2026-03-02 10:15:00,123 ERROR ', 'java.io.IOException: closed'],
    ['2026-03-02 10:15:00,123 ERROR ', 'db.internal:5432 is down'],
    ['2026-03-02 10:15:00,123 ERROR ', 'INFO is not the level'],
    ['2026-03-02 10:15:00,123 [main] ERROR ', '[order 7] failed'],
    ['[2026-03-02 11:15:00.123 +0100] [12] [ERROR] ', 'Worker failed'],
    ['2026/03/02 10:15:00.123 [error] ', '7#7: *1 upstream timed out'],
    ['02-Mar-2026 10:15:00.123 SEVERE [main] ', 'could not start'],
  ])('%s%s keeps its whole message', (header, message) => {
    expect(read(header + message)).toMatchObject({ format: 'log4j', timestamp: MILLIS, log_level: 'ERROR', message });
  });

  test('Spring Boot names the application, the trace and the span', () => {
    const [trace_id, span_id] = ['ab'.repeat(16), 'cd'.repeat(8)];
    const line = (middle) => read(`2026-03-02T10:15:00.123Z  INFO ${middle} o.s.Cart   : added`);
    const expected = { application_id: 'shop', message: 'added', labels: { thread: 'main' } };
    expect(line(`7 --- [shop] [  main] [${trace_id}-${span_id}]`)).toMatchObject({ ...expected, trace_id, span_id });
    expect(line(`[shop,${trace_id},${span_id}] 7 --- [  main]`)).toMatchObject({ ...expected, trace_id, span_id });
    expect(line(`7 --- [shop] [  main] [${' '.repeat(49)}]`)).toMatchObject(expected);
    expect(line('7 --- [  main]').application_id).toBe('unnamed');
  });
});

test.each([
  [
    'hdfs',
    '260302 101500 35 WARN dfs.DataNode$Mover: 10.0.0.1:50010:slow',
    { timestamp: WHOLE, log_level: 'WARN', message: '10.0.0.1:50010:slow' },
  ],
  [
    'spark',
    '26/03/02 10:15:00 ERROR Executor: Lost task: 3',
    { timestamp: WHOLE, log_level: 'ERROR', message: 'Lost task: 3' },
  ],
  ['spark', '26/03/02 10:15:00 INFO yarn.Client:', { message: '' }],
  [
    'zookeeper',
    '2026-03-02 10:15:00,123 - WARN  [Peer[myid=2]/0:0:1:2181:Leader$Sync@88] - late [a:B@1] - again',
    { timestamp: MILLIS, message: 'late [a:B@1] - again', labels: { logger: 'Leader$Sync' } },
  ],
  [
    'zookeeper',
    '2026-03-02 10:15:00,123 [myid:2] - INFO  [main:o.a.z.Server@9] -',
    { message: '', labels: { myid: '2' } },
  ],
  [
    'bgl',
    'KERNX 1772446500 2026.03.02 R01-M0 2026-03-02-02.15.00.123000 R01-M0 RAS KERNEL FATAL bad page',
    { timestamp: MILLIS, host_id: 'R01-M0', log_level: 'FATAL', error_code: 'KERNX', message: 'bad page' },
  ],
  ['bgl', '- 1772446500 2026.03.02 - 2026-03-02-02.15.00.123000 RAS KERNEL INFO', { log_level: 'INFO', message: '' }],
  [
    'openstack',
    '2026-03-02 10:15:00.123 29 ERROR nova.compute [None req-1 u p - - -] [instance: 7] no disk',
    { timestamp: MILLIS, log_level: 'ERROR', message: '[instance: 7] no disk', labels: { request_id: 'req-1' } },
  ],
  [
    'openstack',
    'cinder-api.log.2 2026-03-02 10:15:00.123 29 WARNING cinder.wsgi [-] slow',
    { application_id: 'cinder-api', log_level: 'WARN', message: 'slow' },
  ],
  [
    'apache',
    '[Mon Mar 02 10:15:00 2026] [error] [client 10.0.0.9] denied',
    { timestamp: WHOLE, log_level: 'ERROR', message: '[client 10.0.0.9] denied' },
  ],
  [
    'apache',
    '[Mon Mar 02 10:15:00.123000 2026] [proxy:crit] [pid 4:tid 9] AH00957: refused',
    { timestamp: MILLIS, log_level: 'FATAL', error_code: 'AH00957', labels: { module: 'proxy', pid: '4' } },
  ],
  [
    'apache',
    '10.0.0.9 - ann lee [02/Mar/2026:03:15:00 -0700] "POST /pay?id=1 HTTP/1.1" 503 - "-" "curl/8"',
    {
      timestamp: WHOLE,
      log_level: 'ERROR',
      error_code: 'HTTP_503',
      method: 'POST',
      endpoint: '/pay',
      status_code: 503,
    },
  ],
  [
    'apache',
    String.raw`shop:443 ::1 - - [02/Mar/2026:10:15:00 +0000] "GET /a\" 200 1 \\" 404 12`,
    { log_level: 'WARN', status_code: 404, labels: { client: '::1', vhost: 'shop' } },
  ],
  [
    'apache',
    `::1 - - [02/Mar/2026:10:15:00 +0000] "GET /?${'q'.repeat(4000)} HTTP/2.0" 200 5`,
    { log_level: 'INFO', endpoint: '/' },
  ],
  ['apache', '10.0.0.9 - - [02/Mar/2026:10:15:00 +0000] "-" 408 0', { message: '- 408' }],
])('%s, case %#', (format, line, fields) => expect(read(line)).toMatchObject({ format, ...fields }));

test.each([
  '\tat org.shop.Cart.add(Cart.java:42)',
  'Caused by: java.io.IOException: ERROR 2026-03-02 10:15:00',
  'Traceback (most recent call last):',
  '2026-03-02 10:15:00.123 29 ERROR nova.compute Traceback (most recent call last):',
  '2026-03-02 10:15:00.123 29 ERROR nova.compute [instance: 7]   raise NoDisk()',
  '2026-03-02 10:15:00,42.5',
  '2026-03-02T10:15:00Z,ERROR,a row of a table',
  '2026-03-02T10:15:00Z an error occurred',
])('no layout begins an entry at %j', (line) => {
  expect(LAYOUTS.filter(({ parse }) => parse(line))).toEqual([]);
});

test('a megabyte of junk after any header is read without backtracking through it', () => {
  const heads = [
    '',
    'Mar  2 10:15:00 h ',
    '<1>1 - h a p m [a b="',
    '2026-03-02 10:15:00,123 ',
    '2026-03-02 10:15:00,123 INFO ',
    '2026-03-02 10:15:00,123 - INFO [',
    '2026-03-02 10:15:00.123 1 INFO n [',
    'h - - [02/Mar/2026:10:15:00 +0000] "',
  ];
  for (const junk of [' ', 'a', 'a.', 'a:', '[', '[] ', '\\', '" ', '1', 'req-', '- ']) {
    for (const line of heads.map((head) => `${head}${junk.repeat(2 ** 20 / junk.length)}!`)) {
      for (const { parse } of LAYOUTS) expect(String(parse(line)?.message ?? '!').at(-1)).toBe('!');
    }
  }
});

describe('a pattern', () => {
  const parse = (pattern, line) => patternLayout('own', pattern).parse(line);

  test('may name its groups in short, and keeps the others', () => {
    const pattern =
      '^(?<date>\\S+) (?<time>\\S+) (?<level>\\w+) (?<service>\\w+)@(?<host>\\w+) (?<order>\\d+) (?<msg>.*)';
    expect(parse(pattern, '2026-03-02 10:15:00 warn shop@h1 7 late')).toMatchObject({
      timestamp: '2026-03-02 10:15:00',
      log_level: 'warn',
      application_id: 'shop',
      host_id: 'h1',
      message: 'late',
      order: '7',
      level: 'warn',
    });
    expect(parse(pattern, '  at the next line')).toBeUndefined();
  });

  test('prefers a native name, and takes the line as the message if it names none', () => {
    expect(parse('(?<timestamp>\\d+) took (?<time>\\d+)', '1772446500 took 5')).toMatchObject({
      timestamp: '1772446500',
      message: '1772446500 took 5',
    });
  });
});
