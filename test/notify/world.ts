import { stateOf } from '../../src/notify/compose.js';
import { deliver } from '../../src/notify/deliver.js';
import { bodyOf, packFacts } from '../../src/notify/message.js';
import { planOutbox } from '../../src/notify/plan.js';
import { alertKey, rankOf } from '../../src/notify/told.js';
import { HOUR, MINUTE } from '../../src/support/duration.js';

export const START = Date.UTC(2026, 2, 2, 10);
export const minute = (count) => START + count * MINUTE;

/** An open alert that fired, and arrived, at that minute. */
export function alertAt(count, fields = {}) {
  const { severity = 'LOW', ...rest } = fields;
  const at = minute(count);
  const alert = {
    ...{ group_id: 'g', application_id: 'api', alert_type: 'slow', environment: null, cluster: null, namespace: null },
    ...{ status: 'open', first_at: at, last_at: at, quiet_until: at + 30 * MINUTE, resolved_at: null, arrived_at: at },
    ...{ incident_count: 1, firing_count: 1, rank: rankOf(severity), destinations: ['default'], ...rest },
  };
  return { fingerprint: alertKey(alert), ...alert, key: alertKey(alert) };
}

export const ended = (alert, count) => ({ ...alert, status: 'resolved', resolved_at: minute(count) });

export class Killed extends Error {}

/** The real planning, wording and delivery, around an outbox and destinations in memory. */
export function world({ names = ['default'], ...settings } = {}) {
  const self = {
    rows: [],
    posts: [],
    /** A failure, or nothing to accept the post. */
    reply: (_body) => undefined,
    beforeSave() {},
    async run(count, alerts, groupFields = {}) {
      const now = minute(count);
      const groups = [...new Set(alerts.map(({ group_id }) => group_id))].map((group_id) => ({
        ...{ group_id, is_flapping: false, revived_at: null, causes: [], answer: null, ...groupFields },
        start_at: Math.min(...alerts.filter((each) => each.group_id === group_id).map(({ first_at }) => first_at)),
      }));
      const policy = { now, maxAge: HOUR, flapWindow: 20 * MINUTE, maxLength: 5 * HOUR, upgradedAt: 0 };
      const present = { groups, alerts: alerts.filter(({ isMuted }) => !isMuted) };
      const stored = structuredClone(self.rows);
      const plan = planOutbox(present, stored, names, { ...policy, backfilledAt: START - 1, ...settings });
      const analysis = { root_cause: 'A cause', ungrounded_names: [], confirmed_causes: [] };
      const added = plan.drafts.map((draft) => ({
        ...draft.row,
        facts: packFacts({ ...stateOf(draft), ...analysis }),
      }));
      const save = async (rows) => {
        self.beforeSave();
        self.rows = [...self.rows.filter(({ due_at }) => due_at === null), ...structuredClone(rows)];
      };
      await save([...plan.staying, ...added]);
      const before = self.posts.length;
      const destinations = names.map((name) => ({
        name,
        async post(row) {
          const body = { ...JSON.parse(bodyOf(row, 'json')), destination: name };
          const failure = self.reply(body);
          if (!failure) self.posts.push(body);
          return failure;
        },
      }));
      const unsent = structuredClone(self.rows.filter(({ due_at }) => due_at !== null));
      await deliver(unsent, destinations, { now: () => now, save });
      return self.posts.slice(before);
    },
    events: async (...request) => (await self.run(...request)).map(({ event }) => event),
  };
  return self;
}

/** The messages that are still to be posted, as they will read. */
export const queued = (rows) =>
  rows
    .filter(({ due_at }) => due_at !== null)
    .sort((a, b) => a.sequence - b.sequence)
    .map((row) => ({ ...JSON.parse(bodyOf(row, 'json')), destination: row.destination }));

/** Whether a reader of these messages believes that the service is in trouble, at this severity or above. */
export function isCovered(messages, service, rank) {
  const believed = new Set();
  for (const { thread_id, event, text, severity } of messages) {
    if (event === 'resolved') believed.delete(thread_id);
    else if (text.split(/[\s,]+/).includes(service) && rankOf(severity) >= rank) believed.add(thread_id);
  }
  return believed.size > 0;
}
