import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { unescape as percentDecode } from 'node:querystring';
import type { Config } from '../config/config.js';
import { isObject } from '../sources/values/json.js';
import type { Failure } from './check.js';
import type { Scenario } from './scenario.js';
import type { Route } from './schema.js';

const PLACEHOLDER = /\{(\w+)\}/g;

/** A mock of the API that a scenario declares, on a free loopback port. It serves every lookup. */
export class ScenarioApi {
  private requests: string[] = [];
  private readonly uses = new Map<Route, number>();
  private readonly server = createServer(({ url = '' }, response) => {
    this.requests.push(url);
    const { status = 200, headers, body } = this.answer(url);
    response.writeHead(status, { 'content-type': 'application/json', ...headers }).end(JSON.stringify(body) ?? '');
  });

  private constructor(private readonly routes: readonly Route[]) {}

  static async start(routes: readonly Route[]): Promise<ScenarioApi> {
    const api = new ScenarioApi(routes);
    await once(api.server.listen(0, '127.0.0.1'), 'listening');
    return api;
  }

  /** Points every lookup of the config at this server, with a dummy token. */
  redirect(config: Config): { config: Config; env: NodeJS.ProcessEnv } {
    const origin = `http://127.0.0.1:${(this.server.address() as AddressInfo).port}`;
    const lookups = Object.entries(config.lookups).map(
      ([name, lookup]) => [name, { ...lookup, url: lookup.url.replace(/^\w+:\/\/[^/?]*/, origin) }] as const,
    );
    const tokens = lookups.flatMap(([, { token_env }]) => (token_env ? [[token_env, 'made-up-for-replay']] : []));
    return { config: { ...config, lookups: Object.fromEntries(lookups) }, env: Object.fromEntries(tokens) };
  }

  /** Compares the requests since the last check, in any order, with those that the run lists. */
  check({ content, document }: Scenario): Failure[] {
    const unexpected = this.requests;
    this.requests = [];
    if (!content.requests) return [];
    const missing: string[] = [];
    for (const path of content.requests) {
      if (unexpected.includes(path)) unexpected.splice(unexpected.indexOf(path), 1);
      else missing.push(path);
    }
    const details = [...missing.map((path) => `- ${path}`), ...unexpected.sort().map((path) => `+ ${path}`)];
    return details.length > 0
      ? [{ message: `${document.place(['requests'])}: the API had other requests`, details }]
      : [];
  }

  close(): void {
    this.server.close().closeAllConnections();
  }

  private answer(url: string): Omit<Route, 'path'> {
    for (const route of this.routes) {
      const [values, uses] = [match(route.path, url), this.uses.get(route) ?? 0];
      if (!values || uses === route.times) continue;
      this.uses.set(route, uses + 1);
      return { ...route, body: fill(route.body, values) };
    }
    return { status: 404, body: { error: 'no route of the scenario matches' } };
  }
}

/** Matches a URL to a route and returns each placeholder's value. A route without a query accepts any query. */
function match(path: string, url: string): Map<string, string> | undefined {
  const parts = path.split(PLACEHOLDER);
  const pattern = parts.map((part, index) => (index % 2 === 1 ? '([^/?&]+)' : part.replace(/\W/g, '\\$&'))).join('');
  const found = new RegExp(`^${pattern}(?:\\?.*)?$`).exec(url);
  const names = parts.filter((_, index) => index % 2 === 1);
  return found ? new Map(names.map((name, index) => [name, percentDecode(found[index + 1] ?? '')])) : undefined;
}

function fill(body: unknown, values: ReadonlyMap<string, string>): unknown {
  if (typeof body === 'string') return body.replace(PLACEHOLDER, (whole, name) => values.get(name) ?? whole);
  if (Array.isArray(body)) return body.map((item) => fill(item, values));
  if (!isObject(body)) return body;
  return Object.fromEntries(Object.entries(body).map(([key, item]) => [key, fill(item, values)]));
}
