import { Agent, type Dispatcher, Pool, ProxyAgent } from 'undici';
import { SECOND } from '../duration.js';
import { codeOf, messageOf } from '../errors.js';
import { type Redact, redactor, takeCredentials } from './secrets.js';

export { fetch } from 'undici';

/** undici's own limit of 300 s would cut off a model that runs on a CPU. The client's time-out applies instead. */
const factory = (origin: string | URL, options: object) =>
  new Pool(origin, { ...options, headersTimeout: 0, bodyTimeout: 0 });

export interface Transport {
  dispatcher: Dispatcher;
  /** Removes the proxy's credentials, which its error pages may echo. */
  redact: Redact;
}

/** A pool of connections, direct or through `proxy`: plain requests for http, CONNECT tunnels for https. */
export function createTransport(proxy: string | undefined, ca: string | undefined): Transport {
  if (!proxy) return { dispatcher: new Agent({ factory, connect: { ca } }), redact: String };
  if (!/^https?:/i.test(proxy) || !URL.canParse(proxy)) throw new Error('the proxy is not an http or https address');
  const url = new URL(proxy);
  const basic = takeCredentials(url);
  const options = { uri: url.href, token: basic && `Basic ${basic}`, proxyTunnel: false, requestTls: { ca } };
  const redact = redactor([basic, basic && atob(basic).replace(/^.*?:/, '')]);
  return { dispatcher: new ProxyAgent({ ...options, factory, clientFactory }), redact };
}

/** Opens the tunnels. Errors lose their `code`, or undici would reconnect without end to a proxy that hangs up. */
function clientFactory(origin: URL, options: object): Dispatcher {
  const pool = new Pool(origin, { ...options, headersTimeout: 10 * SECOND });
  const open = pool.connect.bind(pool);
  return Object.assign(pool, {
    async connect(request: Dispatcher.ConnectOptions) {
      const tunnel = await open(request).catch((error) => Promise.reject(new Error(codeOf(error) ?? messageOf(error))));
      if (tunnel.statusCode === 200) return tunnel;
      tunnel.socket.on('error', () => {}).destroy();
      throw new Error(`the proxy answered ${tunnel.statusCode}`);
    },
  });
}
