// The OCI distribution protocol, for one repository.
import { BootPackError } from '../../launcher/base/errors.ts';
import { type Bytes, sha256 } from '../common/spool.ts';
import type { Progress } from '../tasks/pack.ts';
import { Authenticator } from './authentication.ts';
import type { BlobCache } from './blob-cache.ts';
import { networkError, PassingFailure, withRetries } from './failures.ts';
import type { HttpAnswer, HttpClient, HttpRequest } from './http.ts';
import { type Blob, checkDigest, type Descriptor, MEDIA_TYPES } from './oci.ts';
import type { Reference } from './reference.ts';

const ACCEPTED = [MEDIA_TYPES.index, MEDIA_TYPES.manifest, MEDIA_TYPES.dockerIndex, MEDIA_TYPES.dockerManifest].join(
  ', ',
);

/** How registries refuse a kind of manifest. The specification leaves it open. */
const FORMAT_REFUSALS = [400, 405, 406, 415, 422];

export interface RegistryAccess {
  client: HttpClient;
  cache: BlobCache;
  onProgress: ((progress: Progress) => void) | undefined;
}

/** A registry has refused a manifest, perhaps only for its media type. */
export class ManifestRefusal extends BootPackError {}

export class Repository {
  readonly name: string;
  readonly #reference: Reference;
  readonly #access: RegistryAccess;
  readonly #authenticator: Authenticator;

  /** `mountsFrom` are other repositories of the registry. A mount that the token does not cover is silently not made. */
  constructor(reference: Reference, actions: 'pull' | 'pull,push', access: RegistryAccess, mountsFrom: string[] = []) {
    this.name = `${reference.host}/${reference.repository}`;
    this.#reference = reference;
    this.#access = access;
    this.#authenticator = new Authenticator(reference, access.client, [
      `repository:${reference.repository}:${actions}`,
      ...mountsFrom.map((repository) => `repository:${repository}:pull`),
    ]);
  }

  /** Only the registry knows what a tag stands for today. */
  async getTagged(tag: string): Promise<Bytes> {
    // Docker Hub does not count a HEAD against its limit.
    const digest = (await this.#head(`manifests/${tag}`, false))?.headers['docker-content-digest'];
    const kept = /^sha256:[0-9a-f]{64}$/.test(String(digest)) && this.#access.cache.find(String(digest));
    if (kept) return kept;
    const bytes = await this.#pullManifest(tag);
    this.#access.cache.put(`sha256:${sha256(bytes)}`, bytes);
    return bytes;
  }

  getManifest(digest: string): Promise<Bytes> {
    return this.#access.cache.get(digest, () => this.#pullManifest(digest));
  }

  getBlob({ digest, size }: Descriptor, label: string): Promise<Bytes> {
    return this.#access.cache.get(digest, async () => {
      const onBytes = this.#meter(`Pulling ${label}`, size);
      const answer = await this.#retrying(() =>
        this.#send(`blobs/${digest}`, { method: 'GET', maxSize: size, onBytes }),
      );
      this.#expect(answer, [200], `pull ${digest} from ${this.name}`);
      checkDigest(answer.body, digest, this.name);
      return answer.body;
    });
  }

  /** Returns whether bytes were sent. */
  putBlob(blob: Blob): Promise<boolean> {
    const { digest, size } = blob.descriptor;
    const what = `push to ${this.name}`;
    // A failed upload cannot be resumed everywhere, so each attempt starts from the top.
    return this.#retrying(async (isLast) => {
      if (await this.#head(`blobs/${digest}`, !isLast)) return false;
      const started = await this.#startUpload(blob);
      if (this.#expect(started, [201, 202], what).status === 201) return false;
      if (!URL.canParse(started.headers.location ?? ':', started.url.href)) {
        throw networkError(`${this.name} gave no address for an upload`);
      }
      const url = new URL(started.headers.location!, started.url);
      url.search += `${url.search ? '&' : ''}digest=${encodeURIComponent(digest)}`;
      const headers = { 'content-type': 'application/octet-stream' };
      const answer = await this.#authenticator.send({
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
    const request = { method: 'PUT', headers: { 'content-type': descriptor.mediaType }, body: await load() } as const;
    const answer = await this.#retrying(() => this.#send(`manifests/${tagOrDigest}`, request));
    const what = `push to ${this.name}`;
    if (FORMAT_REFUSALS.includes(answer.status)) {
      const { message, remedy } = this.#refusal(answer, what);
      throw new ManifestRefusal('BOOTPACK_REGISTRY_ERROR', message, remedy);
    }
    this.#confirmDigest(this.#expect(answer, [200, 201], what), descriptor.digest);
  }

  async #pullManifest(tagOrDigest: string): Promise<Bytes> {
    const request = { method: 'GET', headers: { accept: ACCEPTED } } as const;
    const answer = await this.#retrying(() => this.#send(`manifests/${tagOrDigest}`, request));
    if (answer.status === 404) {
      const message = `${this.name} has no image ${tagOrDigest}${this.#access.client.reasonOf(answer)}`;
      throw new BootPackError('BOOTPACK_NO_IMAGE', message, 'Check the name and tag in --base.');
    }
    this.#expect(answer, [200], `pull ${this.name}`);
    const digest = tagOrDigest.includes(':') ? tagOrDigest : answer.headers['docker-content-digest'];
    if (digest) checkDigest(answer.body, String(digest), this.name);
    return answer.body;
  }

  /** The answer, if the thing is there. A refusal of HEAD has no body, so the request that follows is left to get the reason. */
  async #head(path: string, mayRetry: boolean): Promise<HttpAnswer | undefined> {
    try {
      const answer = await this.#send(path, { method: 'HEAD', headers: { accept: ACCEPTED } });
      return answer.status === 200 ? answer : undefined;
    } catch (error) {
      if (error instanceof PassingFailure && !(mayRetry && error.retryAfterSeconds === undefined)) return undefined;
      throw error;
    }
  }

  /** Asks to mount the blob where the same registry has it in another repository. */
  async #startUpload({ descriptor, origin }: Blob): Promise<HttpAnswer> {
    if (origin?.host === this.#reference.host) {
      const query = new URLSearchParams({ mount: descriptor.digest, from: origin.repository });
      const answer = await this.#send(`blobs/uploads/?${query}`, { method: 'POST' });
      if (answer.status === 201 || answer.status === 202) return answer;
    }
    return this.#send('blobs/uploads/', { method: 'POST' });
  }

  async #send(path: string, request: Omit<HttpRequest, 'url'>): Promise<HttpAnswer> {
    const { host, repository } = this.#reference;
    const url = new URL(`v2/${repository}/${path}`, await this.#access.client.addressOf(host));
    return this.#authenticator.send({ ...request, url });
  }

  #retrying<T>(action: (isLast: boolean) => Promise<T>): Promise<T> {
    return withRetries(this.#access.client.signal, action);
  }

  #meter(step: string, total: number): (done: number) => void {
    return (done) => this.#access.onProgress?.({ step, done, total });
  }

  #expect(answer: HttpAnswer, statuses: number[], what: string): HttpAnswer {
    if (statuses.includes(answer.status)) return answer;
    throw this.#refusal(answer, what);
  }

  #refusal(answer: HttpAnswer, what: string): BootPackError {
    if (answer.status === 401 || answer.status === 403) return this.#authenticator.denied(what, answer);
    const reason = this.#access.client.reasonOf(answer);
    const remedy = reason ? "Check the repository's name, and the registry's rules for it." : undefined;
    return networkError(`cannot ${what}: the registry answered ${answer.status}${reason}`, remedy);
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
