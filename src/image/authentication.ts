import { BootPackError, unless } from '../../launcher/base/errors.ts';
import { bytesOf } from '../common/spool.ts';
import { type Challenge, parseChallenges } from './challenges.ts';
import { type Credentials, credentialsFor } from './credentials.ts';
import { networkError, showUrl } from './failures.ts';
import type { HttpAnswer, HttpClient, HttpRequest } from './http.ts';
import { parseDocument } from './oci.ts';
import type { Reference } from './reference.ts';

const basic = ({ username, password }: { username: string; password: string }): string =>
  `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}`;

const isRefusal = ({ status }: HttpAnswer): boolean => [400, 401, 403].includes(status);

/** Sends requests about one repository, and answers the registry's challenges with the credentials for it. */
export class Authenticator {
  readonly #reference: Reference;
  readonly #client: HttpClient;
  /** What a token has to allow, and then what it had better allow too. */
  #scopes: [needed: string, ...wished: string[]];
  #login: { found: ReturnType<typeof credentialsFor> } | undefined;
  #authorization: string | undefined;

  constructor(reference: Reference, client: HttpClient, scopes: [needed: string, ...wished: string[]]) {
    this.#reference = reference;
    this.#client = client;
    this.#scopes = scopes;
  }

  /** Where the token service refuses, its answer stands for the registry's, as a 401 or a 403. */
  async send(request: HttpRequest): Promise<HttpAnswer> {
    const registry = await this.#client.addressOf(this.#reference.host);
    const once = (value = this.#authorization): Promise<HttpAnswer> =>
      this.#client.send(
        { ...request, authorization: value ? { origin: registry.origin, value } : undefined },
        registry,
      );
    let answer = await once();
    // Only the registry itself may ask who we are, not a host that it has redirected to.
    if (answer.status !== 401 || answer.url.origin !== registry.origin) return answer;

    let refusal: HttpAnswer | undefined;
    for (const challenge of usableChallenges(answer)) {
      const reply = await this.#replyTo(challenge, registry);
      if (typeof reply === 'object') refusal ??= { ...reply, status: reply.status === 403 ? 403 : 401 };
      if (typeof reply !== 'string') continue;
      this.#client.keepSecret(reply.split(' ')[1]);
      answer = await once((this.#authorization = reply));
      if (answer.status !== 401 || answer.url.origin !== registry.origin) return answer;
    }
    return refusal ?? answer;
  }

  /** A 403 for someone who has logged in is about rights or rules, and logging in again would not help. */
  denied(what: string, answer: HttpAnswer): BootPackError {
    const { host } = this.#reference;
    const source = this.#login?.found?.source;
    const login = `Run "docker login ${host}" or "podman login ${host}", or set DOCKER_AUTH_CONFIG or REGISTRY_AUTH_FILE.`;
    const [cause, remedy] =
      answer.status === 403
        ? [
            source
              ? `it answered 403 to the credentials in ${source}`
              : 'it answered 403, and no credentials were sent',
            `Check the repository's name, the rights to it, and the registry's rules, such as quotas and immutable tags.${this.#login && !source ? ` ${login}` : ''}`,
          ]
        : source
          ? [`it refused the credentials in ${source}`, `Check the repository's name and the rights to it. ${login}`]
          : ['no credentials for it were found', login];
    const message = `${host} does not allow us to ${what}: ${cause}${this.#client.reasonOf(answer)}`;
    return new BootPackError('BOOTPACK_UNAUTHORIZED', message, remedy);
  }

  /** The value of an Authorization header, or a token service's refusal, or nothing. */
  async #replyTo({ scheme, fields }: Challenge, registry: URL): Promise<string | HttpAnswer | undefined> {
    const credentials = (this.#login ??= { found: credentialsFor(this.#reference) }).found?.credentials;
    if (credentials) this.#client.keepSecret(...secretsOf(credentials));
    if (scheme === 'basic') return credentials && 'password' in credentials ? basic(credentials) : undefined;
    if (credentials && 'registryToken' in credentials) return `Bearer ${credentials.registryToken}`;

    const realm = URL.parse(fields.get('realm') ?? '');
    if (!realm) throw networkError(`${this.#reference.host} names a token service that is not an HTTPS address`);
    const ask = (): Promise<HttpAnswer> => {
      const scopes = new Set([...this.#scopes, ...(fields.get('scope')?.split(' ') ?? [])]);
      return this.#client.send(tokenRequest(realm, fields.get('service'), [...scopes], credentials), registry);
    };
    let answer = await ask();
    // Most services grant what they can of a request. Some refuse the whole.
    if (isRefusal(answer) && this.#scopes.length > 1) {
      this.#scopes = [this.#scopes[0]];
      answer = await ask();
    }
    if (isRefusal(answer)) return answer;
    const granted =
      answer.status === 200
        ? unless(['BootPackError'], () => parseDocument<Record<string, unknown>>(answer.body, showUrl(realm)))
        : undefined;
    const token = granted?.token || granted?.access_token;
    if (typeof token !== 'string' || !/^[!-~]+$/.test(token)) {
      const reason = answer.status === 200 ? '' : this.#client.reasonOf(answer);
      throw networkError(`${showUrl(realm)} gave no token (status ${answer.status})${reason}`);
    }
    return `Bearer ${token}`;
  }
}

function secretsOf(credentials: Credentials): string[] {
  return 'password' in credentials
    ? [credentials.password, basic(credentials).split(' ')[1]]
    : Object.values(credentials);
}

/** Tokens first. A server that offers neither kind may still take a password. */
function usableChallenges({ headers }: HttpAnswer): Challenge[] {
  const offered = parseChallenges(headers['www-authenticate']);
  const bearer = offered.find(({ scheme, fields }) => scheme === 'bearer' && fields.has('realm'));
  const takesPassword = !bearer || offered.some(({ scheme }) => scheme === 'basic');
  return [...(bearer ? [bearer] : []), ...(takesPassword ? [{ scheme: 'basic', fields: new Map() }] : [])];
}

function tokenRequest(
  realm: URL,
  service: string | undefined,
  scopes: string[],
  credentials: Exclude<Credentials, { registryToken: string }> | undefined,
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
