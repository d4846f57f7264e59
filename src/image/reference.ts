import { BootPackError } from '../../launcher/base/errors.ts';

export interface Reference {
  host: string;
  repository: string;
  tag: string;
  digest: string | undefined;
}

export const DOCKER_HUB = 'docker.io';

const TAG = /^\w[\w.-]{0,127}$/;
const HOST = /^([a-zA-Z0-9.-]+|\[[0-9a-fA-F:]+\])(:\d{1,5})?$/;
const SEGMENT = /^[a-z0-9]+((\.|_|__|-+)[a-z0-9]+)*$/;

export function parseReference(text: string): Reference {
  const [, name = '', tag = 'latest', digest] = /^(.*?)(?::([^:/@]+))?(?:@(sha256:[0-9a-f]{64}))?$/.exec(text) ?? [];
  const segments = name.split('/');
  const hasHost = segments.length > 1 && (/[.:]/.test(segments[0]) || segments[0] === 'localhost');
  const host = hasHost ? segments.shift()!.replace(/^(index|registry-1)\.docker\.io$/, DOCKER_HUB) : DOCKER_HUB;
  if (!HOST.test(host) || !TAG.test(tag) || !segments.every((segment) => SEGMENT.test(segment))) {
    // People paste user:password@host, which must not be shown.
    const shown = text.replace(/^.*@(?!sha256:)/s, '***@');
    const remedy =
      'Write it as [HOST[:PORT]/]NAME[:TAG], with the name in lower case. Credentials come from "docker login".';
    throw new BootPackError('BOOTPACK_BAD_REFERENCE', `"${shown}" is not an image reference`, remedy);
  }
  if (host === DOCKER_HUB && segments.length === 1) segments.unshift('library');
  return { host, repository: segments.join('/'), tag, digest };
}

/** A further tag is a bare tag for the same repository, or a whole reference. */
export const furtherReference = (first: Reference, text: string): Reference =>
  TAG.test(text) ? { ...first, tag: text } : parseReference(text);

export const formatReference = ({ host, repository, tag }: Reference): string => `${host}/${repository}:${tag}`;

export const isLoopback = (hostname: string): boolean => /^(localhost|127(\.\d{1,3}){3}|\[::1\])$/.test(hostname);

/** An IPv6 address without its brackets. */
export const bareHostname = ({ hostname }: URL): string => hostname.replace(/^\[|\]$/g, '');

/** The HOST[:PORT] of a registry, which people also write as a URL. */
export function parseHost(text: string): string {
  const host = text.trim().replace(/^https?:\/\/|\/$/g, '');
  if (HOST.test(host) && URL.canParse(`https://${host}`)) return host;
  const message = `"${text.replace(/^.*@/s, '***@')}" is not the host of a registry`;
  throw new BootPackError('BOOTPACK_BAD_REFERENCE', message, 'Write it as HOST or HOST:PORT.');
}

export const registryUrl = (host: string, scheme: 'http' | 'https'): URL =>
  new URL(`${scheme}://${host === DOCKER_HUB ? 'registry-1.docker.io' : parseHost(host)}/`);
