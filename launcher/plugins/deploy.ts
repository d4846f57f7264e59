// Decides which plugins on the loader path may load, and in what order.
import path from 'node:path';
import { BootPackError, codeOf, messageOf, unless, UNREACHABLE } from '../base/errors.ts';
import { fs, isFile, statOf } from '../base/fs.ts';
import { debug, warnOf } from '../base/report.ts';
import { ZipArchive } from '../format/archive.ts';
import { checkSignature, decodeKey, matchesStamp } from '../format/integrity.ts';
import { fillPlaceholders, type PathEntry } from '../settings/settings.ts';
import { Mount, mounts, onDisk } from '../tree/mounts.ts';
import { isNode } from '../tree/tree.ts';
import type { App } from '../values/app.ts';
import type { Deployment } from '../values/launch.ts';
import { damaged } from '../zip/block.ts';
import { discover } from './discover.ts';
import { findInHost, manifestIn, reveal } from './packages.ts';
import { satisfies } from './ranges.ts';

type Candidate = Mount & { archive: ZipArchive };

const unmet = (cause: string, remedy?: string): BootPackError =>
  new BootPackError('BOOTPACK_PLUGIN_LEFT_OUT', cause, remedy);

function leaveOut(label: string, error: unknown): void {
  if (codeOf(error) === 'ERR_ACCESS_DENIED') throw error;
  const remedy = error instanceof BootPackError ? error.remedy : undefined;
  warnOf(unmet(`the plugin ${label} is left out: ${messageOf(error)}`, remedy));
}

const labelOf = ({ archive: { manifest, file } }: Candidate): string =>
  `${manifest.name}@${manifest.version} (${file})`;

function open(app: App, file: string): Candidate {
  const fd = fs.openSync(file, 'r');
  try {
    const archive = new ZipArchive(file, fd);
    // Damage must show now: once a plugin runs, it can no longer be left out.
    if (!matchesStamp(archive)) throw damaged(archive.block, 'it does not match its SHA-256 digest');
    const { trustedKeys } = app.manifest;
    if (trustedKeys) checkSignature(archive, trustedKeys.map(decodeKey));
    if (!archive.manifest.name) throw unmet('its package.json has no name');
    return new Mount(archive, app.cache) as Candidate;
  } catch (error) {
    fs.closeSync(fd);
    throw error;
  }
}

function checkPeers(app: App, shared: Deployment['shared'], plugin: Candidate): void {
  const { project = '', plugin: { peers = {}, optionalPeers = [], requires = {} } = {} } = plugin.archive.manifest;
  for (const [name, [range, comparators]] of Object.entries(peers)) {
    if (name in requires) continue;
    const folder = findInHost(app, name) ?? shared[name];
    const version = folder && manifestIn(folder)?.version;
    const hasOwnCopy = [project, ''].some((base) => isNode(plugin.find(`${base}/node_modules/${name}`)));
    if (!folder && !hasOwnCopy && !optionalPeers.includes(name)) {
      throw unmet(
        `it needs the peer dependency ${name}@${range}, which the host does not have`,
        `Add ${name} to the host or to the loader path.`,
      );
    }
    if (folder && !satisfies(version, comparators)) {
      throw unmet(`it needs the peer dependency ${name}@${range}, but the host has version ${version}`);
    }
  }
}

function checkRequiredFiles(plugin: Candidate): void {
  const { manifest, file: archiveFile } = plugin.archive;
  for (const written of manifest.plugin?.requiredFiles ?? []) {
    const file = fillPlaceholders(written, 'plugin.requiredFiles');
    const isPacked = !path.isAbsolute(file) && isNode(plugin.find(`${manifest.project ?? ''}/${file}`));
    if (!isPacked && !statOf(path.resolve(path.dirname(archiveFile), file))) {
      throw unmet(
        `its required file ${file} is missing`,
        'A relative path is looked for in the plugin, then beside it.',
      );
    }
  }
}

/** Those that pass their checks, each after the plugins that it requires. */
function inDependencyOrder(candidates: Map<string, Candidate>, check: (plugin: Candidate) => void): Candidate[] {
  const accepted = new Map<string, Candidate>();
  const rejected = new Set<string>();
  const cycles = new Map<string, string>();
  function visit(name: string, trail: string[]): void {
    if (accepted.has(name) || rejected.has(name)) return;
    if (trail.includes(name)) {
      const cycle = trail.slice(trail.indexOf(name));
      return cycle.forEach((member) => cycles.set(member, [...cycle, name].join(' -> ')));
    }
    const plugin = candidates.get(name)!;
    try {
      for (const [required, [range, comparators]] of Object.entries(plugin.archive.manifest.plugin?.requires ?? {})) {
        const version = candidates.get(required)?.archive.manifest.version;
        const need = `it requires the plugin ${required}@${range}`;
        if (!candidates.has(required)) throw unmet(`${need}, which is missing`, 'Put that plugin on the loader path.');
        visit(required, [...trail, name]);
        if (cycles.has(name)) throw unmet(`its requirements form a cycle: ${cycles.get(name)}`);
        if (!satisfies(version, comparators)) throw unmet(`${need}, but the version found is ${version}`);
        if (!accepted.has(required)) throw unmet(`${need}, which is left out`);
      }
      check(plugin);
      accepted.set(name, plugin);
    } catch (error) {
      rejected.add(name);
      leaveOut(labelOf(plugin), error);
      fs.closeSync(plugin.archive.fd);
    }
  }
  for (const name of [...candidates.keys()].sort()) visit(name, []);
  return [...accepted.values()];
}

export function deploy(app: App, entries: PathEntry[]): Deployment {
  const { archives, shared } = onDisk(() => discover(entries));
  Object.values(shared).forEach(reveal);
  archives.delete(app.origin.file);
  const candidates = new Map<string, Candidate>();
  for (const file of archives) {
    let plugin: Candidate | undefined;
    try {
      plugin = open(app, file);
      const name = plugin.archive.manifest.name!;
      const rival = candidates.get(name)?.archive.file ?? (findInHost(app, name) && 'the host');
      if (rival) throw unmet(`its name is a duplicate: ${rival} has ${name} already`, 'Remove one of the two.');
      candidates.set(name, plugin);
    } catch (error) {
      leaveOut(plugin ? labelOf(plugin) : file, error);
      if (plugin) fs.closeSync(plugin.archive.fd);
    }
  }
  const plugins = inDependencyOrder(candidates, (plugin) => {
    checkPeers(app, shared, plugin);
    checkRequiredFiles(plugin);
    app.mode.unpack(plugin);
  });
  for (const plugin of plugins) debug(`the plugin ${labelOf(plugin)} is mounted at ${plugin.path}`);
  mounts.push(...plugins);
  const recordOf = ({ file, fd, manifest: { digest }, stamp: { sha256 } }: ZipArchive) => ({
    file,
    fd,
    digest,
    sha256,
  });
  return { plugins: plugins.map(({ archive }) => recordOf(archive)), shared };
}

/** A worker shares the descriptors. A child opens the files again, and has to get the same ones. */
function reopen({ manifest }: App, record: Deployment['plugins'][number], pid: number): ZipArchive {
  const isShared = pid === process.pid;
  for (const source of isShared ? [record.file] : [record.file, `/proc/${pid}/fd/${record.fd}`].filter(isFile)) {
    const fd = isShared ? record.fd : unless(UNREACHABLE, () => fs.openSync(source, 'r'));
    if (fd === undefined) continue;
    const archive = unless(['BootPackError'], () => new ZipArchive(record.file, fd));
    // The stamp is what a signature vouches for, so a file that matches it is the one that was checked.
    if (archive?.stamp.sha256 === record.sha256 && (isShared || !manifest.trustedKeys || matchesStamp(archive))) {
      return archive;
    }
    if (!isShared) fs.closeSync(fd);
  }
  const message = `${record.file} was replaced or deleted after the app started`;
  throw new BootPackError('BOOTPACK_ARCHIVE_REPLACED', message, 'Restart the app.');
}

/** Mounts the plugins that the process `pid` has deployed. Returns them with this process's descriptors. */
export function remountPlugins(app: App, { plugins, shared }: Deployment, pid: number): Deployment {
  const reopened = plugins.map((record) => {
    const archive = reopen(app, record, pid);
    mounts.push(new Mount(archive, app.cache));
    return { ...record, fd: archive.fd };
  });
  return { plugins: reopened, shared };
}
