import { expect, test } from 'vitest';
import { duckdbDialect as sql } from '../../src/engine/duckdb/dialect.js';
import { STAGES } from '../../src/pipeline/stages.js';
import { logTemplate } from '../../src/tables/logs/template.js';
import { log, testLake } from '../support/lake.js';
import { valuesOf } from './traces-support.js';

const TEMPLATES = {
  'took 12.5 ms, freed 3 MB (-4%)': 'took <*>, freed <*>',
  'order 9f1c2e7a-aaaa-4b1c-8000-deadbeefcafe at 0xFF is ffffffff': 'order <*> at <*> is <*>',
  'peer 10.0.0.7:5432 is db.example.com via fe80::1 and ab:cd:ef:01:ab:cd': 'peer <*> is <*> via <*> and <*>',
  'GET https://example.com/a?b=c for ann@example.com failed': 'GET <*> for <*> failed',
  'cannot open /var/lib/app/data: read/write error': 'cannot open <*>: read/write error',
  'cannot open C:\\Temp\\out.txt now': 'cannot open <*> now',
  'expired on Tue, 03 Mar 2026 10:00:00 GMT': 'expired on <*>',
  'table \'orders\' said "no space left"': 'table <*> said "no space left"',
  'login user=ann tags=[a, b] note="a b" result=denied': 'login user=<*> tags=<*> note=<*> result=denied',
  '{"city":"New York","error":"timeout"}': '{"city":<*>,"error":"timeout"}',
  '[from: oslo, to: rome] (reason: full) stops: [a, b]': '[from: <*>, to: <*>] (reason: full) stops: [<*>]',
  'Order(id=1, item=Item(name=tea)) was refused': '<*> was refused',
  'saving Order(id=1, item=Item(na': 'saving <*>',
  'evicted pod-1, pod-2, pod-3': 'evicted <*>',
  'no mail for user ann': 'no mail for user <*>',
  'user deleted': 'user deleted',
  '\n java.io.IOException:  closed\n\tat a.B.c(B.java:1)': 'java.io.IOException: closed',
  'gw.example.com:443 closed, lifetime 00:17': '<*> closed, lifetime <*>',
  'example.cn:443 closed, lifetime <1 sec': '<*> closed, lifetime <*>',
  'paid €4.50 in ~3 weeks at 5 MB/s, as 1 < 2': 'paid <*> in <*> at <*>, as <*> < <*>',
  'dial tcp cache:6379: refused by shop.example:80, retries:3': 'dial tcp <*>: refused by <*>, retries:<*>',
  'wrote out/report.pdf and \\\\files\\share': 'wrote <*> and <*>',
  'com.example.mail threw com.example.mail.SyncError': '<*> threw com.example.mail.SyncError',
  'frame 0a ff 1b ee 00 ab of fe80::abcd:1:beef': 'frame <*> of <*>',
  'mode = fast, result = denied': 'mode=<*>, result = denied',
  'visible true, owner: null, roles [read, write]': 'visible <*>, owner: <*>, roles [<*>]',
  'Accepted key for ann from 10.0.0.1': 'Accepted key for <*> from <*>',
  'User ann logged out': 'User <*> logged out',
  'pod web-api left topic user_events': 'pod <*> left topic <*>',
  'full, queue: orders, tenantName: acme': 'full, queue: <*>, tenantName: <*>',
  'server: connection refused': 'server: connection refused',
  'lost the database: timeout': 'lost the database: timeout',
  'host unreachable': 'host unreachable',
  '订单 42 失败': '订单 <*> 失败',
};

test('logs are counted by minute and template, in which values are masked and words are kept', async () => {
  const lake = testLake();
  lake.land([
    log('10:00:30', { message: 'retry 7 of job-a1' }),
    log('10:00:10', { message: 'retry 12 of job-1.5', host_id: 'h2' }),
    log('10:00:20', { message: 'retry 1 of job-b2', log_level: 'WARN' }),
    log('10:01', { message: 'retry 2 of job-c3' }),
    log('10:02', { error_code: 'Timeout', log_level: null }),
  ]);
  await lake.stages(STAGES);
  expect(
    await valuesOf(
      lake,
      `select minute(window_start), log_level, template, log_count, second(first_seen), second(last_seen), example
      from gold_log_patterns order by 1, 2`,
    ),
  ).toEqual([
    [0, 'ERROR', 'retry <*> of <*>', 2, 10, 30, 'retry 12 of job-1.5'],
    [0, 'WARN', 'retry <*> of <*>', 1, 20, 20, 'retry 1 of job-b2'],
    [1, 'ERROR', 'retry <*> of <*>', 1, 0, 0, 'retry 2 of job-c3'],
    [2, null, 'Timeout', 1, 0, 0, 'Timeout'],
  ]);
  expect(await lake.column('select count(distinct pattern_id) from gold_log_patterns')).toEqual([2]);

  const messages = Object.keys(TEMPLATES).map((message) => `(${sql.text(message)})`);
  const templates = await valuesOf(lake, `select m, ${logTemplate(sql, 'm')} from (values ${messages}) as given(m)`);
  expect(Object.fromEntries(templates)).toEqual(TEMPLATES);
});
