// What goes wrong between boot-pack and a registry, each kind with its remedy, and which kinds are tried again.
import { setTimeout as sleep } from 'node:timers/promises';
import { BootPackError, codeOf, messageOf } from '../../launcher/base/errors.ts';

const ATTEMPTS = 4;
/** A server that asks for more patience than this will not have changed its mind within a build. */
const MAX_WAIT_SECONDS = 60;
const PASSING_ERRORS = ['ECONNRESET', 'ECONNREFUSED', 'EPIPE', 'ETIMEDOUT', 'EAI_AGAIN'];
const UNTRUSTED = /CERT|^UNABLE_TO_(VERIFY|GET_ISSUER)|^INVALID_(CA|PURPOSE)$/;

const CHECK_REGISTRY = 'Check the reference, and that the registry is up and can be reached.';
const CHECK_PROXY = 'Check HTTPS_PROXY and HTTP_PROXY, with any password in them, or add the host to NO_PROXY.';

/** Without the query, where redirects to storage carry their signatures. */
export const showUrl = (url: URL): string => url.origin + url.pathname;

export const networkError = (message: string, remedy = CHECK_REGISTRY): BootPackError =>
  new BootPackError('BOOTPACK_REGISTRY_ERROR', message, remedy);

const allowPlain = ({ host }: URL): string =>
  `If it has no TLS and you trust the network, give --insecure-registry ${host}.`;

export const notHttps = (url: URL): BootPackError =>
  networkError(`${showUrl(url)} is not an HTTPS address`, allowPlain(url));

export const proxyRefusal = (proxy: URL, url: URL, status: number, reason: string): BootPackError =>
  new BootPackError(
    status === 407 ? 'BOOTPACK_BAD_PROXY' : 'BOOTPACK_REGISTRY_ERROR',
    `the proxy ${proxy.host} answered ${status} for ${url.host}${reason}`,
    CHECK_PROXY,
  );

/** A failure that may pass if the same thing is tried again. */
export class PassingFailure extends Error {
  /** As it follows a message: empty, or the server's words after a colon. */
  reason = '';
  remedy = CHECK_REGISTRY;
  retryAfterSeconds: number | undefined;
}

export function outage(url: URL, status: number, reason: string, retryAfter = ''): PassingFailure {
  const remedy =
    status === 429
      ? 'The registry limits requests. Wait, log in to it for a higher limit, or use a mirror. A base pinned by digest comes from the cache.'
      : 'The registry is in trouble. Try again later.';
  const seconds = /^\d+$/.test(retryAfter)
    ? Number(retryAfter)
    : Math.ceil((Date.parse(retryAfter) - Date.now()) / 1000);
  const retryAfterSeconds = seconds > 0 ? seconds : undefined;
  return Object.assign(new PassingFailure(`${showUrl(url)} answered ${status}`), { reason, remedy, retryAfterSeconds });
}

/** A request that got no answer. */
export function connectionFailure(error: unknown, method: string, url: URL, proxy: URL | undefined): Error {
  const code = codeOf(error) ?? '';
  const failed = `${method} ${showUrl(url)} failed${proxy ? ` through the proxy ${proxy.host}` : ''}`;
  const message = `${failed}: ${messageOf(error).trim() || code}`;
  if (/ALERT_(CERTIFICATE_REQUIRED|BAD_CERTIFICATE|UNKNOWN_CA)/.test(code)) {
    const remedy = `It wants a client certificate. Put client.cert and client.key in ~/.docker/certs.d/${url.host}.`;
    return new BootPackError('BOOTPACK_BAD_CERTIFICATE', message, remedy);
  }
  if (UNTRUSTED.test(code)) {
    const remedy = `Name its authority's certificate with --registry-ca FILE or NODE_EXTRA_CA_CERTS. To do without the check, give --insecure-registry ${url.host}.`;
    return new BootPackError('BOOTPACK_BAD_CERTIFICATE', message, remedy);
  }
  if (/wrong version number|packet length too long/.test(message)) {
    return networkError(`${failed}: the answer is not TLS`, allowPlain(url));
  }
  const remedy = proxy ? CHECK_PROXY : CHECK_REGISTRY;
  return PASSING_ERRORS.includes(code)
    ? Object.assign(new PassingFailure(message), { remedy })
    : networkError(message, remedy);
}

export async function withRetries<T>(
  signal: AbortSignal | undefined,
  action: (isLast: boolean) => Promise<T>,
): Promise<T> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await action(attempt === ATTEMPTS);
    } catch (error) {
      if (!(error instanceof PassingFailure)) throw error;
      const { message, reason, remedy, retryAfterSeconds: seconds = 0.1 * 3 ** attempt } = error;
      if (seconds > MAX_WAIT_SECONDS) throw networkError(`${message}, and asks to wait ${seconds} s${reason}`, remedy);
      if (attempt === ATTEMPTS) throw networkError(`${message}, after ${ATTEMPTS} attempts${reason}`, remedy);
      await sleep(seconds * 1000, undefined, { signal });
    }
  }
}
