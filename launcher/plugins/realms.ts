// Who may see which packages. docs/plugins.md has the same rules as a table.
import path from 'node:path';
import { isWithin } from '../base/paths.ts';
import { debug, debugging } from '../base/report.ts';
import { type Mount, mounts } from '../tree/mounts.ts';
import { isNode } from '../tree/tree.ts';
import { serveTypeScript } from '../typescript/typescript.ts';
import { type App, archiveFolder } from '../values/app.ts';
import { findInHost, findPackage, findProvided, reveal } from './packages.ts';
import { redirectPackages, type Target } from './redirect.ts';

/** A place to look. `isOwn` marks what Node would find from the asker without help. */
type Step = { realm: string; find: () => string | undefined; isOwn?: boolean; fallback?: string };

const projectOf = ({ path: root, archive }: Mount): string => path.join(root, archive.manifest.project ?? '');

class Realms {
  readonly #app: App;
  readonly #shared: Map<string, string>;
  readonly #plugins: Map<string, Mount>;

  constructor(app: App, plugins: Mount[]) {
    this.#app = app;
    this.#shared = new Map(Object.entries(app.deployment?.shared ?? {}));
    this.#plugins = new Map(plugins.map((mount) => [mount.archive.manifest.name!, mount]));
  }

  /** The asker's realm and where it looks, in order. Undefined for code that belongs to none. */
  search(name: string, folder: string): [realm: string, steps: Step[]] | undefined {
    const { root, mount } = this.#app;
    for (const [pluginName, plugin] of this.#plugins) {
      if (isWithin(folder, plugin.path)) return [`plugin ${pluginName}`, this.#fromPlugin(plugin, name, folder)];
    }
    // A home can hold shared packages on its disk.
    if (mount && isWithin(folder, root) && (!mount.ground.takesWrites || isNode(mount.ground.packedAt(folder)))) {
      return ['host', this.#fromHost(name, folder)];
    }
    // pnpm keeps a shared package's own dependencies beside it in its store.
    const isShared = [...this.#shared.values()].some((top) =>
      isWithin(folder, top.replace(/([\\/]\.pnpm)[\\/].*/, '$1')),
    );
    if (isShared) return ['shared', this.#fromShared(name, folder)];
    return isWithin(folder, root) ? ['host', this.#fromHost(name, folder)] : undefined;
  }

  #hostThenShared(name: string): Step[] {
    return [
      { realm: 'host', find: () => findInHost(this.#app, name) },
      { realm: 'shared', find: () => this.#shared.get(name) },
    ];
  }

  #plugin(name: string): Step[] {
    const plugin = this.#plugins.get(name);
    if (!plugin) return [];
    const { startModule } = plugin.archive.manifest;
    const fallback = startModule && path.join(plugin.path, startModule);
    return [{ realm: `plugin ${name}`, find: () => projectOf(plugin), fallback }];
  }

  #fromHost(name: string, folder: string): Step[] {
    const { mount, manifest } = this.#app;
    return [
      { realm: 'host', find: () => findPackage(name, folder, mount?.path), isOwn: true },
      ...(manifest.provided
        ? [{ realm: 'provided', find: () => findProvided(name, manifest, archiveFolder(this.#app)) }]
        : []),
      ...this.#plugin(name),
      { realm: 'shared', find: () => this.#shared.get(name) },
    ];
  }

  #fromShared(name: string, folder: string): Step[] {
    const top = [...this.#shared.values()].find((candidate) => isWithin(folder, candidate));
    const nested = (): string | undefined => {
      const found = findPackage(name, folder, /.*[\\/]\.pnpm(?=[\\/])/.exec(folder)?.[0] ?? top);
      return found === this.#shared.get(name) ? undefined : found;
    };
    return [{ realm: 'its own', find: nested, isOwn: true }, ...this.#hostThenShared(name)];
  }

  #sees(plugin: Mount, name: string): boolean {
    const required = Object.keys(plugin.archive.manifest.plugin?.requires ?? {});
    return required.some((other) => other === name || this.#sees(this.#plugins.get(other)!, name));
  }

  #fromPlugin(plugin: Mount, name: string, folder: string): Step[] {
    const { manifest, file } = plugin.archive;
    const found = findPackage(name, folder, plugin.path);
    const own: Step = {
      realm: `plugin ${manifest.name}`,
      find: () => found ?? findProvided(name, manifest, path.dirname(file)),
      isOwn: found !== undefined,
    };
    // A dependency that was given a version of its own keeps it, even where the plugin's copy gives way.
    const isNested = found !== undefined && found !== findPackage(name, projectOf(plugin), plugin.path);
    if (!isNested && (name === manifest.name || this.#sees(plugin, name))) return this.#plugin(name);
    const isPeer = !isNested && Object.hasOwn(manifest.plugin?.peers ?? {}, name);
    const hostFirst = isPeer || manifest.plugin?.delegation === 'parent-first';
    return hostFirst ? [...this.#hostThenShared(name), own] : [own, ...this.#hostThenShared(name)];
  }
}

export function installRealms(app: App): void {
  const digests = app.deployment?.plugins.map(({ digest }) => digest) ?? [];
  const plugins = digests.flatMap((digest) => mounts.find(({ archive }) => archive.manifest.digest === digest) ?? []);
  Object.values(app.deployment?.shared ?? {}).forEach(reveal);
  const realms = new Realms(app, plugins);
  const answers = new Map<string, Target | undefined>();

  redirectPackages((name, asker) => {
    const key = `${name}\0${path.dirname(asker)}`;
    if (answers.has(key) && !debugging) return answers.get(key);
    const [realm, steps] = realms.search(name, path.dirname(asker)) ?? [];
    if (!steps) return undefined;
    let folder: string | undefined;
    const at = steps.findIndex((step) => (folder = step.find()));
    const searched = steps.slice(0, at < 0 ? undefined : at + 1).map((step) => step.realm);
    const outcome = folder ? `${steps[at].realm} answered with ${folder}` : 'none answered';
    debug(`${asker} (${realm}) asked for ${name}; searched ${searched.join(', ')}; ${outcome}`);
    const target = folder && !steps[at].isOwn ? { folder, fallback: steps[at].fallback } : undefined;
    answers.set(key, target);
    return target;
  });
  for (const { path: root, archive } of plugins) {
    if (archive.manifest.typescript) serveTypeScript(root, archive.manifest.typescript);
  }
}
