import { once } from 'node:events';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';

export const ROUTING_KEY = '0123456789abcdef0123456789abcdef';

const isText = (value, longest = Infinity) => typeof value === 'string' && value !== '' && value.length <= longest;

/** Whether the Events API v2 would take this event, by its documented fields and limits. */
function isValid({ routing_key, event_action, dedup_key, payload, links = [] }) {
  if (routing_key !== ROUTING_KEY || !isText(dedup_key, 255)) return false;
  if (event_action !== 'trigger') return ['acknowledge', 'resolve'].includes(event_action);
  const { summary, source, severity, timestamp, component, group, class: kind, custom_details = {} } = payload ?? {};
  return (
    isText(summary, 1024) &&
    isText(source) &&
    ['critical', 'error', 'warning', 'info'].includes(severity) &&
    (timestamp === undefined || /^\d{4}-\d\d-\d\dT[\d:.]+(Z|[+-]\d\d:?\d\d)$/.test(timestamp)) &&
    [component, group, kind].every((field) => field === undefined || typeof field === 'string') &&
    typeof custom_details === 'object' &&
    links.every(({ href }) => URL.canParse(href))
  );
}

/**
 * A loopback stand-in for PagerDuty. `pages` has the triggers that opened an alert, which alone notify anybody,
 * and `open` the triggers of each open alert. While `allowance` is used up, it answers 429 with no Retry-After.
 */
export async function startPagerDuty() {
  const service = { url: '', pages: [], open: new Map(), allowance: Infinity, requests: 0 };
  const server = createServer(async (request, response) => {
    const bytes = await buffer(request);
    const event = JSON.parse(bytes.toString());
    service.requests++;
    if (service.allowance-- <= 0) return response.writeHead(429).end();
    if (request.url !== '/v2/enqueue' || bytes.length > 512_000 || !isValid(event))
      return response.writeHead(400).end(`Invalid event for ${event.routing_key}`);
    const { event_action, dedup_key } = event;
    if (event_action === 'resolve') service.open.delete(dedup_key);
    if (event_action === 'trigger') {
      if (!service.open.has(dedup_key)) service.pages.push(event);
      service.open.set(dedup_key, [...(service.open.get(dedup_key) ?? []), event]);
    }
    return response.writeHead(202).end(JSON.stringify({ status: 'success', dedup_key }));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.closeAllConnections();
    server.close();
  });
  service.url = `http://127.0.0.1:${server.address().port}/v2/enqueue`;
  return service;
}
