// The OCI distribution protocol, for one repository.
import { attempt, BootPackError } from '../../launcher/base/errors.ts';
import type { Bytes } from '../common/spool.ts';
import type { Progress } from '../tasks/pack.ts';
import { Authenticator } from './authentication.ts';
import {
  type HttpAnswer,
  type HttpClient,
  type HttpRequest,
  networkError,
  PassingFailure,
  withRetries,
} from './http.ts';
import { type Blob, checkDigest, type Descriptor, MEDIA_TYPES, parseDocument, splitDigest } from './oci.ts';
import { type Reference, registryUrl } from './reference.ts';

const ACCEPTED = [MEDIA_TYPES.index, MEDIA_TYPES.manifest, MEDIA_TYPES.dockerIndex, MEDIA_TYPES.dockerManifest].join(
  ', ',
);

export interface RegistryAccess {
  client: HttpClient;
  onProgress: ((progress: Progress) => void) | undefined;
}

export class Repository {
  readonly name: string;
  readonly #reference: Reference;
  readonly #access: RegistryAccess;
  readonly #authenticator: Authenticator;
  readonly #scopes: string[];

  constructor(reference: Reference, actions: 'pull' | 'pull,push', access: RegistryAccess) {
    this.name = `${reference.host}/${reference.repository}`;
    this.#reference = reference;
    this.#access = access;
    this.#authenticator = new Authenticator(reference.host, access.client);
    this.#scopes = [`repository:${reference.repository}:${actions}`];
  }

  async getManifest(tagOrDigest: string): Promise<Bytes> {
    const request = {
      method: 'GET',
      url: this.#url(`manifests/${tagOrDigest}`),
      headers: { accept: ACCEPTED },
    } as const;
    const answer = await this.#retrying(() => this.#send(request));
    if (answer.status === 404) {
      throw new BootPackError(
        'BOOTPACK_NO_IMAGE',
        `${this.name} has no image ${tagOrDigest}`,
        'Check the name and tag in --base.',
      );
    }
    this.#expect(answer, [200], `pull ${this.name}`);
    const digest = tagOrDigest.includes(':') ? tagOrDigest : answer.headers['docker-content-digest'];
    if (digest) checkDigest(answer.body, String(digest), this.name);
    return answer.body;
  }

  async getBlob({ digest, size }: Descriptor, label: string): Promise<Bytes> {
    const url = this.#url(`blobs/${splitDigest(digest).join(':')}`);
    const answer = await this.#retrying(() =>
      this.#send({ method: 'GET', url, maxSize: size, onBytes: this.#meter(`Pulling ${label}`, size) }),
    );
    this.#expect(answer, [200], `pull ${digest} from ${this.name}`);
    checkDigest(answer.body, digest, this.name);
    return answer.body;
  }

  /** Returns whether bytes were sent. */
  putBlob(blob: Blob): Promise<boolean> {
    const { digest, size } = blob.descriptor;
    const what = `push to ${this.name}`;
    // A failed upload cannot be resumed everywhere, so each attempt starts from the top.
    return this.#retrying(async () => {
      if (
        this.#expect(await this.#send({ method: 'HEAD', url: this.#url(`blobs/${digest}`) }), [200, 404], what)
          .status === 200
      ) {
        return false;
      }
      const started = await this.#startUpload(blob);
      if (this.#expect(started, [201, 202], what).status === 201) return false;
      if (!URL.canParse(started.headers.location ?? ':', started.url.href)) {
        throw networkError(`${this.name} gave no address for an upload`);
      }
      const url = new URL(started.headers.location!, started.url);
      url.search += `${url.search ? '&' : ''}digest=${encodeURIComponent(digest)}`;
      const headers = { 'content-type': 'application/octet-stream' };
      const answer = await this.#send({
        method: 'PUT',
        url,
        headers,
        body: await blob.load(),
        onBytes: this.#meter(`Pushing ${blob.label}`, size),
      });
      if (answer.status === 404) throw new PassingFailure(`${this.name} lost an upload`);
      this.#confirmDigest(this.#expect(answer, [201, 204], what), digest);
      return true;
    });
  }

  async putManifest({ descriptor, load }: Blob, tagOrDigest: string): Promise<void> {
    const request = {
      url: this.#url(`manifests/${tagOrDigest}`),
      headers: { 'content-type': descriptor.mediaType },
      body: await load(),
    };
    const answer = await this.#retrying(() => this.#send({ method: 'PUT', ...request }));
    this.#confirmDigest(this.#expect(answer, [200, 201], `push to ${this.name}`), descriptor.digest);
  }

  /** Asks to mount the blob where the same registry has it in another repository. */
  async #startUpload({ descriptor, origin }: Blob): Promise<HttpAnswer> {
    if (origin?.host === this.#reference.host) {
      const url = this.#url(
        `blobs/uploads/?${new URLSearchParams({ mount: descriptor.digest, from: origin.repository })}`,
      );
      const answer = await this.#send({ method: 'POST', url }, `repository:${origin.repository}:pull`);
      if (answer.status === 201 || answer.status === 202) return answer;
    }
    return this.#send({ method: 'POST', url: this.#url('blobs/uploads/') });
  }

  #url(path: string): URL {
    return new URL(`v2/${this.#reference.repository}/${path}`, registryUrl(this.#reference.host));
  }

  #send(request: HttpRequest, ...moreScopes: string[]): Promise<HttpAnswer> {
    return this.#authenticator.send(request, [...this.#scopes, ...moreScopes]);
  }

  #retrying<T>(action: () => Promise<T>): Promise<T> {
    return withRetries(this.#access.client.signal, action);
  }

  #meter(step: string, total: number): (done: number) => void {
    return (done) => this.#access.onProgress?.({ step, done, total });
  }

  #expect(answer: HttpAnswer, statuses: number[], what: string): HttpAnswer {
    if (statuses.includes(answer.status)) return answer;
    if (answer.status === 401 || answer.status === 403) throw this.#authenticator.denied(what);
    const detail = attempt(
      () => parseDocument<{ errors: { code: string; message: string }[] }>(answer.body, '').errors[0],
    );
    const reason = detail ? `: ${this.#authenticator.redact(`${detail.code} ${detail.message}`).slice(0, 200)}` : '';
    throw networkError(`cannot ${what}: the registry answered ${answer.status}${reason}`);
  }

  #confirmDigest({ headers }: HttpAnswer, digest: string): void {
    const stored = headers['docker-content-digest'];
    if (stored === undefined || stored === digest) return;
    throw new BootPackError(
      'BOOTPACK_DIGEST_MISMATCH',
      `${this.name} stored ${digest} as ${stored}`,
      'Something on the way changes uploads.',
    );
  }
}
