import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import spawn from 'cross-spawn';
import { decodeText } from '../../launcher/base/decode-text.ts';
import { attempt, BootPackError } from '../../launcher/base/errors.ts';
import { DOCKER_HUB } from './reference.ts';

export type Credentials = { username: string; password: string } | { identityToken: string };

interface DockerConfig {
  auths?: Record<string, { auth?: string; username?: string; password?: string; identitytoken?: string }>;
  credHelpers?: Record<string, string>;
  credsStore?: string;
}

/** Docker files Docker Hub's credentials under this old address. */
const DOCKER_HUB_KEY = 'https://index.docker.io/v1/';

const hostOf = (key: string): string =>
  key
    .replace(/^https?:\/\//, '')
    .split('/')[0]
    .replace(/^(index|registry-1)\.docker\.io$/, DOCKER_HUB);

const forHost = <T>(table: Record<string, T> | undefined, host: string): T | undefined =>
  table?.[host] ?? Object.entries(table ?? {}).find(([key]) => hostOf(key) === host)?.[1];

/** Neither the helper's output nor the file's text goes into an error: both can hold the secret. */
const unusable = (message: string): BootPackError =>
  new BootPackError('BOOTPACK_BAD_CREDENTIALS', message, 'Run "docker login" again, or correct config.json.');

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
  const { Username, Secret } = (status === 0 && attempt(() => JSON.parse(stdout))) || {};
  if (typeof Secret !== 'string') throw unusable(`the credential helper ${program} failed for ${host}`);
  if (Secret === '') return undefined;
  return Username === '<token>' ? { identityToken: Secret } : { username: Username, password: Secret };
}

/** As Docker finds them: the host's own helper, else the default store, else the file itself. */
export function credentialsFor(host: string): Credentials | undefined {
  const file = path.join(process.env.DOCKER_CONFIG || path.join(os.homedir(), '.docker'), 'config.json');
  if (!fs.existsSync(file)) return undefined;
  const config: DockerConfig | undefined = attempt(() => JSON.parse(decodeText(fs.readFileSync(file)).trim() || '{}'));
  if (!config) throw unusable(`${file} cannot be read as JSON`);
  const helper = forHost(config.credHelpers, host) ?? config.credsStore;
  const fromHelper = helper ? askHelper(helper, host) : undefined;
  if (fromHelper) return fromHelper;

  const { auth, username, password, identitytoken } = forHost(config.auths, host) ?? {};
  if (identitytoken) return { identityToken: identitytoken };
  const [user, secret] = auth ? Buffer.from(auth, 'base64').toString().split(/:(.*)/s) : [username, password];
  return user && secret ? { username: user, password: secret } : undefined;
}
