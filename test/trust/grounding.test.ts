import { expect, test } from 'vitest';
import { groundingCheck } from '../../src/analysis/grounding.js';

const check = groundingCheck(['payments-api', 'ledger-db', 'checkout', 'billing', 'cache', 'api', 'Redis', '42']);
const prompt = `disk_slow triggered on payments-api host-a
  - v7.0.2 deployed at 2026-03-02T08:41:00
  - 4f9c2ab81d deployed at 2026-03-02T08:50:00
  - LockTimeout: 9 occurrences in checkout`;

test.each([
  ['Release v7.0.2 of Payments-API, or the payments API, slowed checkout-service.', []],
  ['Version 7.0.2 (v7.0, or v7, commit 4f9c2ab) is at fault.', []],
  ['A cold cache and a slow API: a cross-service, well-known denial-of-service on the web-server or read-cache.', []],
  [
    'CPU rose 2.5 times to 97.25% at 10.1.2.3 on 02.03.2026 over IPv6, p99 1.20 s, 42 errors, release 1.5 hours ago.',
    [],
  ],
  ['A ledger-db-related lock, and redis.', ['ledger-db', 'Redis']],
  ['The cache service is down.', ['cache']],
  ['billing-api, fraud_svc and InventoryService failed.', ['billing-api', 'fraud_svc', 'InventoryService']],
  ['Roll back v7.0.21, v9, 3.1.4, version 2.5 or commit abc1234.', ['v7.0.21', 'v9', '3.1.4', '2.5', 'abc1234']],
])('%s', (root_cause, names) => {
  const answer = { summary: '', patterns: [], root_cause, confidence_score: 1, recommended_action: '' };
  expect(check(answer, prompt)).toEqual(names);
});
