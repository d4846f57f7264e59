// Finds a registry's credentials where Docker, Podman and CI systems keep them.
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import spawn from 'cross-spawn';
import { BootPackError, codeOf, parseJson } from '../../launcher/base/errors.ts';
import { decodeText } from '../../launcher/base/text.ts';
import { isRecord } from '../common/package-json.ts';
import { DOCKER_HUB, type Reference } from './reference.ts';

export type Credentials =
  { username: string; password: string } | { identityToken: string } | { registryToken: string };

type Place = Pick<Reference, 'host' | 'repository'>;

/** Docker files Docker Hub's credentials under this old address. */
const DOCKER_HUB_KEY = 'https://index.docker.io/v1/';

export const dockerFolder = (): string => process.env.DOCKER_CONFIG || path.join(os.homedir(), '.docker');

export const podmanFolder = (): string =>
  path.join(process.env.XDG_CONFIG_HOME || path.join(os.homedir(), '.config'), 'containers');

/** A key is a host, or for Podman a host with a namespace. In a URL only the host counts. */
function nameOf(key: string): string {
  const [host, ...namespace] = key
    .trim()
    .replace(/^https?:\/\/([^/]*).*/i, '$1')
    .replace(/(\/v[12])?\/?$/, '')
    .split('/');
  return [host.toLowerCase().replace(/^(index|registry-1)\.docker\.io$/, DOCKER_HUB), ...namespace].join('/');
}

/** The values that apply to a repository, the most specific first. To Docker, any key for the host applies. */
function entriesFor(table: unknown, place: Place, hasNamespaces: boolean): unknown[] {
  const host = place.host.toLowerCase();
  const rank = (key: string): number => {
    const name = nameOf(key);
    if (`${host}/${place.repository}/`.startsWith(`${name}/`)) return 2 * name.length + Number(key === name);
    return Number(!hasNamespaces && name.startsWith(`${host}/`));
  };
  return Object.entries(isRecord(table) ? table : {})
    .filter(([key]) => rank(key) > 0)
    .sort(([a], [b]) => rank(b) - rank(a))
    .map(([, value]) => value);
}

/** Neither the helper's output nor the file's text goes into an error: both can hold the secret. */
const unusable = (message: string): BootPackError =>
  new BootPackError('BOOTPACK_BAD_CREDENTIALS', message, 'Run "docker login" or "podman login" again, or correct it.');

function askHelper(helper: string, host: string): Credentials | undefined {
  const program = `docker-credential-${helper}`;
  if (!/^[\w.-]+$/.test(helper)) throw unusable(`"${helper}" is not the name of a credential helper`);
  const input = host === DOCKER_HUB ? DOCKER_HUB_KEY : host;
  const { error, status, stdout, stderr } = spawn.sync(program, ['get'], { input, encoding: 'utf8', timeout: 120_000 });
  if (error || status === null) {
    throw unusable(
      `the credential helper ${program} could not be run (${(error as NodeJS.ErrnoException)?.code ?? 'killed'})`,
    );
  }
  if (status !== 0 && /not found|no credentials/i.test(stdout + stderr)) return undefined;
  const { Username, Secret } = (status === 0 && parseJson(stdout)) || {};
  if (typeof Secret !== 'string') throw unusable(`the credential helper ${program} failed for ${host}`);
  if (Secret === '') return undefined;
  return Username === '<token>' ? { identityToken: Secret } : { username: Username, password: Secret };
}

function credentialsInEntry(entry: unknown, source: string): Credentials | undefined {
  const field = (name: string): string => (isRecord(entry) && typeof entry[name] === 'string' ? entry[name] : '');
  if (field('registrytoken')) return { registryToken: field('registrytoken').trim() };
  if (field('identitytoken')) return { identityToken: field('identitytoken') };
  // `echo user:password | base64` leaves a line break at the end.
  const pair = Buffer.from(field('auth'), 'base64')
    .toString()
    .replace(/\r?\n$/, '');
  if (field('auth') && (!pair.includes(':') || field('auth').includes(':'))) {
    throw unusable(`an "auth" in ${source} is not USER:PASSWORD in base64`);
  }
  const [username, password] = pair ? pair.split(/:(.*)/s) : [field('username'), field('password')];
  return username && password ? { username, password } : undefined;
}

/** As Docker finds them: the host's own helper, else the default store, else the document itself. */
function credentialsIn(text: string, source: string, place: Place, hasNamespaces: boolean): Credentials | undefined {
  const config: unknown = parseJson(text.trim() || '{}');
  if (!isRecord(config)) throw unusable(`${source} cannot be read as JSON`);
  const helper = entriesFor(config.credHelpers, place, hasNamespaces)[0] ?? config.credsStore;
  const fromHelper = helper ? askHelper(String(helper), place.host) : undefined;
  if (fromHelper) return fromHelper;
  for (const entry of entriesFor(config.auths, place, hasNamespaces)) {
    const credentials = credentialsInEntry(entry, source);
    if (credentials) return credentials;
  }
  return undefined;
}

function readText(file: string): string {
  try {
    return fs.existsSync(file) ? decodeText(fs.readFileSync(file)) : '';
  } catch (error) {
    throw unusable(`cannot read ${file} (${codeOf(error)})`);
  }
}

/** From the first place that has any: what a variable names, then Docker's file, then Podman's. */
export function credentialsFor(place: Place): { credentials: Credentials; source: string } | undefined {
  const { DOCKER_AUTH_CONFIG = '', REGISTRY_AUTH_FILE, XDG_RUNTIME_DIR } = process.env;
  const inVariable = credentialsIn(DOCKER_AUTH_CONFIG, 'DOCKER_AUTH_CONFIG', place, false);
  if (inVariable) return { credentials: inVariable, source: 'DOCKER_AUTH_CONFIG' };
  const dockers = path.join(dockerFolder(), 'config.json');
  const ofSession = XDG_RUNTIME_DIR
    ? path.join(XDG_RUNTIME_DIR, 'containers', 'auth.json')
    : process.platform === 'linux' && `/run/containers/${process.getuid!()}/auth.json`;
  for (const source of [REGISTRY_AUTH_FILE, dockers, ofSession, path.join(podmanFolder(), 'auth.json')]) {
    const credentials = source && credentialsIn(readText(source), source, place, source !== dockers);
    if (credentials) return { credentials, source };
  }
  return undefined;
}
