import { embeddedObject, firstText, objectOf, textOf, wordOf } from '../values/coerce.js';
import { isObject } from '../values/json.js';
import type { Format } from './format.js';
import { fault, fromWebhook, notice } from './format.js';

export const github: Format = {
  name: 'github',
  recognizes: (record) =>
    (isObject(record.deployment) && (isObject(record.deployment_status) || isObject(record.repository))) ||
    ('zen' in record && 'hook_id' in record),
  map(record, context) {
    const [deployment, status] = [objectOf(record.deployment), objectOf(record.deployment_status)];
    const repository = textOf(objectOf(record.repository).name);
    if ('zen' in record) {
      const event = notice('INFO', 'GitHub ping', { application_id: repository });
      return [fromWebhook(event, objectOf(record.hook).created_at, context)];
    }
    const id = textOf(deployment.id);
    if (!id) return [fault('a GitHub webhook needs deployment.id. Subscribe it to "Deployment statuses" only')];

    const about = {
      // The payload is where a monorepo can say which service it deploys.
      application_id: firstText(objectOf(embeddedObject(deployment.payload)), ['service', 'application']) ?? repository,
      environment: textOf(status.environment) ?? textOf(deployment.environment),
      labels: { repository: textOf(objectOf(record.repository).full_name), ref: textOf(deployment.ref) },
    };
    const [state, version] = [wordOf(status.state) || 'created', firstText(deployment, ['sha', 'ref'])];
    const time = status.created_at ?? deployment.created_at;
    if (state !== 'success') {
      const text = `GitHub deployment ${id}${version ? ` of ${version}` : ''}: ${state}`;
      const level = state === 'failure' || state === 'error' ? 'WARN' : 'INFO';
      return [fromWebhook(notice(level, text, about), time, context)];
    }
    const event = {
      event_type: 'deployment',
      ...about,
      event_id: `github:${id}`,
      deployment_id: id,
      version,
      change_type: textOf(deployment.task),
      message: textOf(deployment.description) ?? textOf(status.description),
    };
    return [fromWebhook(event, time, context)];
  },
};
