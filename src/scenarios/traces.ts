import type { Micros } from '../support/time.js';
import type { Random } from './random.js';

const SERVICES_PER_ENTRY = 10;
const MAX_CALLEES = 3;
/** Traces stay a few calls deep, however large the fleet. */
const MAX_DEPTH = 4;
const HAS_TWO_CALLERS = 0.3;
const CALL_IS_MADE = 0.6;
const CALLS_RUN_TOGETHER = 0.25;
const QUERIES_DATABASE = 0.4;
const FAILS = 0.005;
const NODES = 12;
const ZONES = 3;
const HEX = Array.from({ length: 256 }, (_, byte) => byte.toString(16).padStart(2, '0'));
const ROUTES = [
  ['GET', 'items'],
  ['GET', 'items/{id}'],
  ['POST', 'orders'],
] as const;

interface Service {
  name: string;
  index: number;
  callees: Service[];
  /** Microseconds of its own work in a request. */
  work: number;
}

export interface Span {
  /** Epoch microseconds. */
  start: number;
  /** The JSON after the timestamp. */
  rest: string;
}

/** Whole traces along a call graph without cycles, in which a client span leads to each server span. */
export class Traces {
  readonly #random: Random;
  readonly #hosts: number;
  readonly #entries: Service[];
  #traceId = '';
  /** Spans that are generated but not yet emitted, sorted with the earliest last. */
  readonly #waiting: Span[] = [];
  /** How many more spans are needed for spans to make up their share of all events. */
  #deficit = 0;

  /** `names` need no JSON escaping. The graph has a generator of its own, so that it is the same at any start. */
  constructor(names: readonly string[], hosts: number, graph: Random, random: Random) {
    this.#random = random;
    this.#hosts = hosts;
    const services: Service[] = names.map((name, index) => ({
      name,
      index,
      callees: [],
      work: 2000 + graph.below(20_000),
    }));
    this.#entries = services.slice(0, Math.ceil(services.length / SERVICES_PER_ENTRY));
    const depths = new Map(this.#entries.map((entry) => [entry, 0]));
    for (const service of services.slice(this.#entries.length)) {
      const free = [...depths].filter(([{ callees }, depth]) => callees.length < MAX_CALLEES && depth < MAX_DEPTH);
      const choices = free.length > 0 ? free : [...depths].slice(0, 1);
      const callers = Array.from({ length: graph.next() < HAS_TWO_CALLERS ? 2 : 1 }, () => graph.pick(choices));
      for (const [caller] of new Map(callers)) caller.callees.push(service);
      depths.set(service, 1 + Math.max(...callers.map(([, depth]) => depth)));
    }
  }

  /** Called once for each event. Returns a span that has started by `now` for about `share` of the calls. */
  due(now: Micros, share: number): Span | undefined {
    this.#deficit += share;
    const isDue = () => (this.#waiting.at(-1)?.start ?? Number.POSITIVE_INFINITY) <= now;
    if (this.#deficit > 0 && !isDue()) {
      this.#traceId = this.#id() + this.#id();
      this.#serve(this.#random.pick(this.#entries), this.#random.pick(ROUTES), undefined, now);
    }
    return isDue() ? this.#waiting.pop() : undefined;
  }

  #serve(service: Service, [method, path]: (typeof ROUTES)[number], parent: string | undefined, start: number) {
    const random = this.#random;
    const [id, origin] = [this.#id(), this.#origin(service)];
    const work = () => Math.floor((service.work / 2) * (0.5 + random.next() ** 4 * 3));
    const together = random.next() < CALLS_RUN_TOGETHER;
    const ready = start + work();
    let [end, status] = [ready, random.next() < FAILS ? 500 : 200];

    for (const callee of service.callees) {
      if (random.next() >= CALL_IS_MADE) continue;
      const [client, sent, route] = [this.#id(), together ? ready : end, random.pick(ROUTES)];
      const reply = this.#serve(callee, route, client, sent + 200 + random.below(600));
      const received = reply.end + 200 + random.below(600);
      this.#add(origin, client, id, sent, received, 'client', http(route[0], route[0], reply.status));
      end = Math.max(end, received);
      if (reply.status >= 500) status = 502;
    }
    if (service.callees.length === 0 && random.next() < QUERIES_DATABASE) {
      const sent = end;
      end += work();
      const query = '"endpoint":"SELECT items","labels":{"db.system":"postgresql"}';
      this.#add(origin, this.#id(), id, sent, end, 'client', query);
    }
    end += work();
    const fields = `${http(method, `/api/v1/${path}`, status)},"labels":{"zone":"zone-${1 + (origin.node % ZONES)}"}`;
    this.#add(origin, id, parent, start, end, 'server', fields);
    return { end, status };
  }

  #origin({ name, index }: Service) {
    const host = 1 + this.#random.below(this.#hosts);
    const node = 1 + ((index * this.#hosts + host) % NODES);
    const json =
      `Z","application_id":"${name}","host_id":"${name}-${host}","environment":"production",` +
      `"pod_id":"${name}-pod-${host}","node_id":"node-${node}",`;
    return { json, node };
  }

  #add(
    origin: { json: string },
    id: string,
    parent: string | undefined,
    start: number,
    end: number,
    kind: string,
    fields: string,
  ): void {
    const ids = `"trace_id":"${this.#traceId}","span_id":"${id}",${parent ? `"parent_span_id":"${parent}",` : ''}`;
    const rest = `${origin.json}${ids}"span_kind":"${kind}",${fields},"latency_ms":${(end - start) / 1000}}\n`;
    this.#waiting.splice(this.#waiting.findLastIndex((span) => span.start > start) + 1, 0, { start, rest });
    this.#deficit--;
  }

  #id(): string {
    let id = '';
    for (let byte = 0; byte < 8; byte++) id += HEX[this.#random.below(256)];
    return id;
  }
}

function http(method: string, endpoint: string, status: number): string {
  return `"endpoint":"${endpoint}","method":"${method}","status_code":${status}`;
}
