import { attempt, BootPackError } from '../../launcher/base/errors.ts';
import { bytesOf } from '../common/spool.ts';
import { type Credentials, credentialsFor } from './credentials.ts';
import { type HttpAnswer, type HttpClient, type HttpRequest, networkError, showUrl } from './http.ts';
import { parseDocument } from './oci.ts';
import { isLoopback, registryUrl } from './reference.ts';

const basic = ({ username, password }: { username: string; password: string }): string =>
  `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}`;

/** Sends requests to one registry, and answers its challenges with Docker's credentials for it. */
export class Authenticator {
  readonly #host: string;
  readonly #origin: URL;
  readonly #client: HttpClient;
  #credentials: { found: Credentials | undefined } | undefined;
  #authorization: string | undefined;
  readonly #secrets = new Set<string>();

  constructor(host: string, client: HttpClient) {
    this.#host = host;
    this.#origin = registryUrl(host);
    this.#client = client;
  }

  /** `scopes` is what a token has to allow. */
  async send(request: HttpRequest, scopes: string[]): Promise<HttpAnswer> {
    const { origin } = this.#origin;
    const once = (): Promise<HttpAnswer> =>
      this.#client.send({
        ...request,
        authorization: this.#authorization ? { origin, value: this.#authorization } : undefined,
      });
    if (request.url.protocol !== 'https:' && this.#origin.protocol === 'https:') {
      throw networkError(`${showUrl(request.url)} is not an HTTPS address`);
    }
    const answer = await once();
    // Only the registry itself may ask who we are, not a host that it has redirected to.
    if (answer.status !== 401 || answer.url.origin !== origin) return answer;
    this.#authorization = await this.#answer(answer.headers['www-authenticate'] ?? '', scopes);
    if (this.#authorization) this.#secrets.add(this.#authorization.split(' ')[1]);
    return this.#authorization ? once() : answer;
  }

  denied(what: string): BootPackError {
    const cause = this.#credentials?.found ? 'it refused the credentials' : 'no credentials for it were found';
    const remedy = `Run "docker login ${this.#host}", or add the registry to config.json in DOCKER_CONFIG or ~/.docker.`;
    return new BootPackError('BOOTPACK_UNAUTHORIZED', `${this.#host} does not allow us to ${what}: ${cause}`, remedy);
  }

  /** A server's own words, with anything secret that it may have echoed taken out. */
  redact(text: string): string {
    return [...this.#secrets].reduce((result, secret) => result.replaceAll(secret, '***'), text);
  }

  async #answer(challenge: string, scopes: string[]): Promise<string | undefined> {
    const credentials = (this.#credentials ??= { found: credentialsFor(this.#host) }).found;
    if (credentials) this.#secrets.add('password' in credentials ? credentials.password : credentials.identityToken);
    if (!/^bearer\b/i.test(challenge)) return credentials && 'password' in credentials ? basic(credentials) : undefined;

    const fields = new Map(
      [...challenge.matchAll(/(\w+)=(?:"([^"]*)"|([^,\s]*))/g)].map(([, key, quoted, bare]) => [
        key.toLowerCase(),
        quoted ?? bare,
      ]),
    );
    const realm = attempt(() => new URL(fields.get('realm')!));
    if (!realm || (realm.protocol !== 'https:' && !isLoopback(this.#origin.hostname))) {
      throw networkError(`${this.#host} names a token service that is not an HTTPS address`);
    }
    const wanted = [...new Set([...scopes, ...(fields.get('scope')?.split(' ') ?? [])])];
    const answer = await this.#client.send(tokenRequest(realm, fields.get('service'), wanted, credentials));
    if (answer.status === 401 || answer.status === 403) return undefined;
    const granted =
      answer.status === 200
        ? attempt(() => parseDocument<Record<string, unknown>>(answer.body, showUrl(realm)))
        : undefined;
    const token = granted?.token ?? granted?.access_token;
    if (typeof token !== 'string' || !/^[!-~]+$/.test(token)) {
      throw networkError(`${showUrl(realm)} gave no token (status ${answer.status})`);
    }
    return `Bearer ${token}`;
  }
}

function tokenRequest(
  realm: URL,
  service: string | undefined,
  scopes: string[],
  credentials: Credentials | undefined,
): HttpRequest {
  if (credentials && 'identityToken' in credentials) {
    const form = {
      grant_type: 'refresh_token',
      refresh_token: credentials.identityToken,
      client_id: 'boot-pack',
      service: service ?? '',
      scope: scopes.join(' '),
    };
    const body = bytesOf(Buffer.from(String(new URLSearchParams(form))));
    return {
      method: 'POST',
      url: realm,
      headers: { 'content-type': 'application/x-www-form-urlencoded' },
      body,
      hasSecretBody: true,
    };
  }
  const url = new URL(realm);
  if (service) url.searchParams.set('service', service);
  for (const scope of scopes) url.searchParams.append('scope', scope);
  return { method: 'GET', url, authorization: credentials && { origin: realm.origin, value: basic(credentials) } };
}
