// The annotations that the OCI image specification defines, which are the image's labels too.
import { GIT_HOSTS } from '../common/git.ts';
import { licencesOf } from '../common/licences.ts';
import { isRecord, type PackageJson } from '../common/package-json.ts';
import type { Plan } from '../plan/plan-types.ts';
import type { BaseImage } from './base.ts';

export const LABEL_PREFIX = 'org.opencontainers.image.';

/** npm's short forms and git's addresses as URLs of the web. A user's name or a password can be a token. */
function webAddress(value: unknown): string | undefined {
  if (typeof value !== 'string') return undefined;
  const address = value
    .trim()
    .replace(/^(?=[\w-]+\/[\w.-]+(#|$))/, 'github:')
    .replace(/^(github|gitlab|bitbucket|gist):/, (_prefix, host: string) => `https://${GIT_HOSTS[host]}/`)
    .replace(/^git\+/, '')
    .replace(/^(?:(?:ssh|git):\/\/(?:[^/@]*@)?|[\w-]+@)([^/:]+)(?::\d+(?=\/))?[:/]/, 'https://$1/')
    .replace(/^(https?:\/\/)[^/]*@/, '$1');
  return /^https?:\/\/\S+$/.test(address) && URL.canParse(address) ? address : undefined;
}

/** It has to be one SPDX expression. */
function licenceExpression(json: PackageJson): string | undefined {
  const licences = licencesOf(json);
  if (licences.some(({ kind }) => kind === 'name')) return undefined;
  return licences.map(({ text, kind }) => (kind === 'id' || licences.length === 1 ? text : `(${text})`)).join(' OR ');
}

/** `chosen` are the labels of the settings, which win. */
export function standardLabels(
  { json, manifest }: Plan,
  base: BaseImage,
  created: string,
  chosen: Record<string, string> = {},
): Record<string, string> {
  const field = (value: unknown, key: string): unknown => (isRecord(value) ? value[key] : value);
  const labels = {
    title: json.name,
    version: json.version,
    description: json.description,
    authors: field(json.author, 'name'),
    licenses: licenceExpression(json),
    url: webAddress(json.homepage),
    source: webAddress(field(json.repository, 'url')),
    revision: manifest.buildInfo?.commit,
    created,
    'base.name': base.name,
    'base.digest': base.digest,
  };
  return Object.fromEntries([
    ...Object.entries(labels).flatMap(([key, value]) =>
      value && typeof value === 'string' ? [[LABEL_PREFIX + key, value]] : [],
    ),
    ...Object.entries(chosen).filter(([key]) => key.startsWith(LABEL_PREFIX)),
  ]);
}
