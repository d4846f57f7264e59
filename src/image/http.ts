import http from 'node:http';
import https from 'node:https';
import { Readable } from 'node:stream';
import { BootPackError } from '../../launcher/base/errors.ts';
import { VERSION } from '../common/own-files.ts';
import { type Bytes, Spool } from '../common/spool.ts';
import {
  connectionFailure,
  networkError,
  notHttps,
  outage,
  PassingFailure,
  proxyRefusal,
  showUrl,
} from './failures.ts';
import { MAX_DOCUMENT_SIZE } from './oci.ts';
import { agentThrough, proxyFor } from './proxies.ts';
import { reasonIn } from './reasons.ts';
import { isLoopback, registryUrl } from './reference.ts';
import type { Trust } from './trust.ts';

export interface HttpRequest {
  method: 'GET' | 'HEAD' | 'POST' | 'PUT';
  url: URL;
  headers?: Record<string, string>;
  /** Sent only to this origin, wherever redirects lead. */
  authorization?: { origin: string; value: string };
  body?: Bytes;
  /** The body holds a credential, and so may not follow a redirect to another origin. */
  hasSecretBody?: boolean;
  /** The most that a successful answer may hold. A few megabytes by default. */
  maxSize?: number;
  /** Told how many bytes of the body, or of the answer, have moved. */
  onBytes?: (done: number) => void;
}

export interface HttpAnswer {
  status: number;
  headers: http.IncomingHttpHeaders;
  /** Where the answer came from, after redirects. */
  url: URL;
  body: Spool;
}

const MAX_REDIRECTS = 5;
const IDLE_TIMEOUT_MS = 60_000;
/** A plain server may take the start of TLS for half a request, and wait for the rest. */
const PROBE_TIMEOUT_MS = 10_000;
const PASSING_STATUS = [408, 429, 500, 502, 503, 504];
const UPLOAD_STEP = 256 << 10;
const MAX_REASON = 500;

function* metered(body: Bytes, onBytes: HttpRequest['onBytes']): Generator<Buffer> {
  let done = 0;
  for (const chunk of body.chunks()) {
    for (let at = 0; at < chunk.length; at += UPLOAD_STEP) {
      const piece = chunk.subarray(at, at + UPLOAD_STEP);
      onBytes?.((done += piece.length));
      yield piece;
    }
  }
}

export class HttpClient {
  readonly signal: AbortSignal | undefined;
  readonly #spoolFolder: string;
  readonly #trust: Trust;
  readonly #spools: Spool[] = [];
  readonly #secrets = new Set<string>();
  readonly #addresses = new Map<string, URL>();

  constructor(spoolFolder: string, signal: AbortSignal | undefined, trust: Trust) {
    this.#spoolFolder = spoolFolder;
    this.signal = signal;
    this.#trust = trust;
  }

  /** HTTPS, unless the registry may do without and turns out not to speak it. */
  async addressOf(host: string): Promise<URL> {
    const [secure, plain] = [registryUrl(host, 'https'), registryUrl(host, 'http')];
    if (!isLoopback(secure.hostname) && !this.#trust.isInsecure(plain)) return secure;
    if (!this.#addresses.has(host)) this.#addresses.set(host, (await this.#speaksTls(secure)) ? secure : plain);
    return this.#addresses.get(host)!;
  }

  /** Keeps these out of every message. */
  keepSecret(...secrets: string[]): void {
    for (const secret of secrets.filter(Boolean)) this.#secrets.add(secret);
  }

  /** A server's own words after a colon, or nothing. Secrets that it has echoed are taken out. */
  reasonOf({ body, headers }: HttpAnswer): string {
    const redacted = [...this.#secrets]
      .sort((a, b) => b.length - a.length)
      .reduce((text, secret) => text.replaceAll(secret, '***'), reasonIn(body, headers['www-authenticate']));
    return redacted && `: ${redacted.replace(/\s+/g, ' ').slice(0, MAX_REASON)}`;
  }

  /** One attempt, with redirects followed, on behalf of a registry. */
  async send(request: HttpRequest, registry: URL): Promise<HttpAnswer> {
    let { url } = request;
    for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
      if (!this.#trust.allows(url, registry)) throw notHttps(url);
      const answer = await this.#exchange({ ...request, url }, IDLE_TIMEOUT_MS);
      const { status, headers } = answer;
      if (PASSING_STATUS.includes(status)) throw outage(url, status, this.reasonOf(answer), headers['retry-after']);
      if (![301, 302, 303, 307, 308].includes(status) || !URL.canParse(headers.location ?? ':', url.href)) {
        return answer;
      }
      url = new URL(headers.location!, url);
      if (request.hasSecretBody && url.origin !== request.url.origin) return answer;
    }
    throw networkError(`${showUrl(request.url)} redirects too often`);
  }

  /** Frees every answer. */
  close(): void {
    this.#spools.forEach((spool) => spool.close());
  }

  /** A certificate that is not trusted is an error, and no reason to go without. */
  async #speaksTls(registry: URL): Promise<boolean> {
    try {
      await this.#exchange({ method: 'GET', url: new URL('v2/', registry) }, PROBE_TIMEOUT_MS);
      return true;
    } catch (error) {
      const isUnanswered = error instanceof BootPackError && error.code === 'BOOTPACK_REGISTRY_ERROR';
      if (isUnanswered || error instanceof PassingFailure) return false;
      throw error;
    }
  }

  async #exchange(
    { method, url, authorization, body, maxSize = 0, onBytes, ...request }: HttpRequest,
    timeout: number,
  ): Promise<HttpAnswer> {
    const headers: Record<string, string> = { 'user-agent': `boot-pack/${VERSION}`, ...request.headers };
    if (method === 'POST' || method === 'PUT') headers['content-length'] = String(body?.length ?? 0);
    if (authorization?.origin === url.origin) headers.authorization = authorization.value;
    const proxy = proxyFor(url);
    const outgoing = (url.protocol === 'https:' ? https : http).request(url, {
      method,
      headers,
      signal: this.signal,
      agent: proxy ? await agentThrough(proxy, url, () => this.#trust.contextFor(proxy)) : false,
      timeout,
      ...(url.protocol === 'https:' && this.#trust.optionsFor(url)),
    });
    const spool = new Spool(this.#spoolFolder);
    this.#spools.push(spool);
    let tunnelStatus = 200;
    let connecting: NodeJS.Timeout | undefined;
    try {
      const incoming = await new Promise<http.IncomingMessage>((resolve, reject) => {
        const timedOut = Object.assign(new Error('no answer in time'), { code: 'ETIMEDOUT' });
        // Until a proxy has opened its tunnel there is no socket, and so no timeout of Node's.
        connecting = setTimeout(() => reject(timedOut), timeout);
        outgoing.on('socket', () => clearTimeout(connecting)).on('timeout', () => outgoing.destroy(timedOut));
        outgoing.on('proxyConnect', ({ statusCode }) => (tunnelStatus = statusCode));
        outgoing.on('response', resolve).on('error', reject);
        if (body) Readable.from(metered(body, onBytes)).on('error', reject).pipe(outgoing);
        else outgoing.end();
      });
      for await (const chunk of incoming) {
        spool.write(chunk);
        if (spool.length > Math.max(maxSize, MAX_DOCUMENT_SIZE)) {
          throw new Error('the answer is larger than it should be');
        }
        if (!body) onBytes?.(spool.length);
      }
      const answer = { status: incoming.statusCode!, headers: incoming.headers, url, body: spool };
      const isRefusedByProxy = answer.status === 407 || tunnelStatus !== 200;
      if (proxy && isRefusedByProxy) throw proxyRefusal(proxy, url, answer.status, this.reasonOf(answer));
      return answer;
    } catch (error) {
      this.signal?.throwIfAborted();
      if (error instanceof BootPackError) throw error;
      throw tunnelStatus === 200
        ? connectionFailure(error, method, url, proxy)
        : proxyRefusal(proxy!, url, tunnelStatus, '');
    } finally {
      clearTimeout(connecting);
      outgoing.destroy();
    }
  }
}
