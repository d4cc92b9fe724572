import { GOOD_VERSION } from './shop.js';

/**
 * @typedef {{ shop: import('./shop.js').Shop, processes: import('./processes.js').Processes }} Lab
 * @typedef {{ culprit: string, what: string, inject(lab: Lab): Promise<unknown>, repair(lab: Lab): Promise<unknown> }} Fault
 */

/** @type {(seconds: number) => Fault['inject']} */
const delayPayments = (seconds) => (lab) =>
  fetch(`${lab.shop.urlOf('payments')}/delay?seconds=${seconds}`, { method: 'POST' });

/** @type {(version: string) => Fault['inject']} */
const deployOrders = (version) => async (lab) => {
  await lab.processes.stop('orders');
  await lab.shop.startService('orders', version);
};

/** @type {Record<string, Fault>} */
export const FAULTS = {
  slow: {
    culprit: 'payments',
    what: 'payments sleeps a second in every request',
    inject: delayPayments(1),
    repair: delayPayments(0),
  },
  redis: {
    culprit: 'redis',
    what: 'Redis, which reports nothing itself, is stopped',
    inject: ({ processes }) => processes.stop('redis'),
    repair: ({ shop }) => shop.startRedis(),
  },
  deploy: {
    culprit: 'orders',
    what: 'orders 1.1.0 raises KeyError in 60% of requests, and is rolled back. No deployment event is sent',
    inject: deployOrders('1.1.0'),
    repair: deployOrders(GOOD_VERSION),
  },
  kill: {
    culprit: 'payments',
    what: 'payments is killed',
    inject: ({ processes }) => processes.stop('payments', 'SIGKILL'),
    repair: ({ shop }) => shop.startService('payments'),
  },
};
