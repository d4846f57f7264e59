import http from 'node:http';
import https from 'node:https';
import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { BootPackError, codeOf, messageOf } from '../../launcher/base/errors.ts';
import { VERSION } from '../common/own-files.ts';
import { type Bytes, Spool } from '../common/spool.ts';
import { MAX_DOCUMENT_SIZE } from './oci.ts';
import { isLoopback } from './reference.ts';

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

const ATTEMPTS = 4;
const MAX_REDIRECTS = 5;
const IDLE_TIMEOUT_MS = 60_000;
const PASSING_STATUS = [408, 429, 500, 502, 503, 504];
const PASSING_ERRORS = ['ECONNRESET', 'ECONNREFUSED', 'EPIPE', 'ETIMEDOUT', 'EAI_AGAIN'];
const UPLOAD_STEP = 256 << 10;

/** Without the query, where redirects to storage carry their signatures. */
export const showUrl = (url: URL): string => url.origin + url.pathname;

export const networkError = (message: string): BootPackError =>
  new BootPackError(
    'BOOTPACK_REGISTRY_ERROR',
    message,
    'Check the reference, and that the registry is up and can be reached.',
  );

/** A failure that may pass if the same thing is tried again. */
export class PassingFailure extends Error {
  retryAfterMs: number | undefined;
}

export async function withRetries<T>(signal: AbortSignal | undefined, action: () => Promise<T>): Promise<T> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await action();
    } catch (error) {
      if (!(error instanceof PassingFailure)) throw error;
      if (attempt === ATTEMPTS) throw networkError(`${error.message}, after ${ATTEMPTS} attempts`);
      await sleep(error.retryAfterMs ?? 100 * 3 ** attempt, undefined, { signal });
    }
  }
}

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
  readonly #spools: Spool[] = [];

  constructor(spoolFolder: string, signal: AbortSignal | undefined) {
    this.#spoolFolder = spoolFolder;
    this.signal = signal;
  }

  /** One attempt, with redirects followed. */
  async send(request: HttpRequest): Promise<HttpAnswer> {
    let { url } = request;
    for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
      // Plain HTTP is for this machine only, and a registry elsewhere may not steer requests to it.
      if (
        url.protocol !== 'https:' &&
        !(url.protocol === 'http:' && isLoopback(url.hostname) && isLoopback(request.url.hostname))
      ) {
        throw networkError(`${showUrl(url)} is not an HTTPS address`);
      }
      const answer = await this.#exchange({ ...request, url });
      const { status, headers } = answer;
      if (PASSING_STATUS.includes(status)) {
        const retryAfterMs = Math.min(Number(headers['retry-after']), 30) * 1000 || undefined;
        throw Object.assign(new PassingFailure(`${showUrl(url)} answered ${status}`), { retryAfterMs });
      }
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

  async #exchange({
    method,
    url,
    authorization,
    body,
    maxSize = 0,
    onBytes,
    ...request
  }: HttpRequest): Promise<HttpAnswer> {
    const headers: Record<string, string> = { 'user-agent': `boot-pack/${VERSION}`, ...request.headers };
    if (method === 'POST' || method === 'PUT') headers['content-length'] = String(body?.length ?? 0);
    if (authorization?.origin === url.origin) headers.authorization = authorization.value;
    const outgoing = (url.protocol === 'https:' ? https : http).request(url, {
      method,
      headers,
      signal: this.signal,
      agent: false,
      timeout: IDLE_TIMEOUT_MS,
    });
    const spool = new Spool(this.#spoolFolder);
    this.#spools.push(spool);
    try {
      const incoming = await new Promise<http.IncomingMessage>((resolve, reject) => {
        outgoing.on('response', resolve).on('error', reject);
        outgoing.on('timeout', () =>
          outgoing.destroy(Object.assign(new Error('no answer in time'), { code: 'ETIMEDOUT' })),
        );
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
      return { status: incoming.statusCode!, headers: incoming.headers, url, body: spool };
    } catch (error) {
      this.signal?.throwIfAborted();
      const message = `${method} ${showUrl(url)} failed: ${messageOf(error) || codeOf(error)}`;
      throw PASSING_ERRORS.includes(codeOf(error) ?? '') ? new PassingFailure(message) : networkError(message);
    } finally {
      outgoing.destroy();
    }
  }
}
