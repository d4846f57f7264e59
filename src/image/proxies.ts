// Chooses a proxy by HTTPS_PROXY, HTTP_PROXY and NO_PROXY, read as Docker reads them.
import type http from 'node:http';
import net from 'node:net';
import type { SecureContext } from 'node:tls';
import { BootPackError } from '../../launcher/base/errors.ts';
import { bareHostname, isLoopback } from './reference.ts';

const variable = (name: string): string => (process.env[name] || process.env[name.toLowerCase()] || '').trim();

function isInRange(address: string, [network, bits]: string[]): boolean {
  const version = net.isIP(network);
  const width = version === 4 ? 32 : 128;
  if (version !== net.isIP(address) || !/^\d+$/.test(bits ?? '0') || Number(bits) > width) return false;
  const [range, family] = [new net.BlockList(), version === 4 ? 'ipv4' : 'ipv6'] as const;
  range.addSubnet(network, Number(bits ?? width), family);
  return range.check(address, family);
}

/** An entry is "*", a domain with all below it, an address or a range of them, each perhaps with a port. */
function exempts(entry: string, url: URL): boolean {
  const [, name, port] = net.isIPv6(entry.split('/')[0]) ? ['', entry] : /^\[?(.*?)\]?(?::(\d+))?$/.exec(entry)!;
  if (port && port !== (url.port || (url.protocol === 'https:' ? '443' : '80'))) return false;
  if (net.isIP(name.split('/')[0])) return isInRange(bareHostname(url), name.split('/'));
  return name === '*' || `.${url.hostname}`.endsWith(`.${name.replace(/^\*?\./, '')}`);
}

export function proxyFor(url: URL): URL | undefined {
  const name = url.protocol === 'https:' ? 'HTTPS_PROXY' : 'HTTP_PROXY';
  const value = variable(name);
  const exemptions = variable('NO_PROXY')
    .toLowerCase()
    .split(/[\s,]+/)
    .filter(Boolean);
  if (!value || exemptions.some((entry) => exempts(entry, url))) return undefined;
  const address = value.includes('://') ? value : `http://${value}`;
  const proxy = /^https?:/i.test(address) && URL.canParse(address) ? new URL(address) : undefined;
  // A proxy on another machine would reach its own loopback, not ours.
  if (isLoopback(url.hostname) && !(proxy && isLoopback(proxy.hostname))) return undefined;
  if (proxy) return proxy;
  // The value is not shown, as it can hold a password.
  const remedy = `Write it as http://[USER:PASSWORD@]HOST:PORT, with the password percent-encoded, or add ${url.hostname} to NO_PROXY.`;
  throw new BootPackError('BOOTPACK_BAD_PROXY', `${name} is not the address of an HTTP or HTTPS proxy`, remedy);
}

/** `trusted` is asked only for a proxy that itself speaks TLS. */
export async function agentThrough(proxy: URL, url: URL, trusted: () => SecureContext): Promise<http.Agent> {
  const options = proxy.protocol === 'https:' ? { secureContext: trusted() } : {};
  return url.protocol === 'https:'
    ? new (await import('https-proxy-agent')).HttpsProxyAgent(proxy, options)
    : new (await import('http-proxy-agent')).HttpProxyAgent(proxy, options);
}
