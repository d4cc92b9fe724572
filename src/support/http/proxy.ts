import { BlockList, isIP } from 'node:net';

/** A proxy would take these for its own machine. `0.0.0.0` is a common value of OLLAMA_HOST. */
const LOOPBACK = ['localhost', '127.0.0.0/8', '::1', '0.0.0.0', '::'];

/** The proxy that the environment sets for `url`, and the variable that sets it. Undefined for a direct connection. */
export function proxyFor(url: URL, env: NodeJS.ProcessEnv): { variable: string; address: string } | undefined {
  const read = (name: string) =>
    [name, name.toUpperCase()]
      .map((variable) => ({ variable, value: env[variable]?.trim() ?? '' }))
      .find(({ value }) => value);
  const proxy = read(url.protocol === 'https:' ? 'https_proxy' : 'http_proxy');
  const exempt = read('no_proxy')?.value.match(/[^\s,]+/g) ?? [];
  if (!proxy || [...LOOPBACK, ...exempt].some((entry) => matches(url, entry.toLowerCase()))) return undefined;
  return { variable: proxy.variable, address: proxy.value.includes('://') ? proxy.value : `http://${proxy.value}` };
}

/** An entry of NO_PROXY is `*`, a domain with its subdomains, an IP address or a CIDR block, and may end in a port. */
function matches(url: URL, entry: string): boolean {
  const bare = (name: string) => name.replace(/^\*?\.|\.$|[[\]]/g, '');
  const [, name = entry, port] = /^(\[.*\]|[^:]*):(\d+)$/.exec(entry) ?? [];
  if (port && port !== (url.port || (url.protocol === 'https:' ? '443' : '80'))) return false;
  if (name === '*') return true;
  const host = bare(url.hostname);
  if (!isIP(host)) return `.${host}`.endsWith(`.${bare(name)}`);

  const family = (address: string) => (isIP(address) === 6 ? 'ipv6' : 'ipv4');
  const [, network = '', prefix] = /^([^/]*)(?:\/(\d+))?$/.exec(bare(name)) ?? [];
  const bits = isIP(network) === 6 ? 128 : 32;
  if (!isIP(network) || Number(prefix) > bits) return false;
  const block = new BlockList();
  block.addSubnet(network, Number(prefix ?? bits), family(network));
  return block.check(host, family(host));
}
