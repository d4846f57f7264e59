// What a base offers an app. Its configuration is asked first, since the layers may never have to be pulled.
import path from 'node:path';
import { DEFAULT_PATH, type ImageSettings } from './assemble.ts';
import { BaseFiles, type Libc } from './base-files.ts';
import type { BaseImage } from './base.ts';
import { nodeCommandOf } from './entry-point.ts';
import { APP_ROOT } from './layer.ts';

/** `elsewhere` is a Node that the entry point would not find. */
export type BaseNode =
  { isFound: true; version: string | undefined } | { isFound: false; elsewhere: string | undefined };

export class BaseFacts {
  readonly #base: BaseImage;
  readonly #settings: ImageSettings;
  readonly #signal: AbortSignal | undefined;
  #reading: Promise<BaseFiles> | undefined;

  constructor(base: BaseImage, settings: ImageSettings, signal: AbortSignal | undefined) {
    this.#base = base;
    this.#settings = settings;
    this.#signal = signal;
  }

  /** The official images name their Node in a variable. */
  async node(): Promise<BaseNode> {
    const named = /^v?(\d+\.\d+\.\d+)$/.exec(this.#variable('NODE_VERSION') ?? '')?.[1];
    if (named && this.#settings.env?.PATH === undefined) return { isFound: true, version: named };
    const tree = await this.#files();
    const program = this.#program(tree);
    const files = [...tree.files];
    if (!program) {
      return { isFound: false, elsewhere: files.find(([name]) => name.endsWith('/bin/node') && tree.find(name))?.[0] };
    }
    const library = files.find(([name, { version }]) => version && name.includes('/libnode.so'))?.[1];
    return { isFound: true, version: program.version ?? library?.version ?? named };
  }

  /** The C library of the base's Node, or with `forAnyProgram` each that the base has. Undefined where nothing tells. */
  async libraries(forAnyProgram: boolean): Promise<Libc[] | undefined> {
    const { history = [] } = this.#base.config;
    const origin = JSON.stringify(history[0] ?? {});
    if (!forAnyProgram && /alpine-minirootfs/.test(origin)) return ['musl'];
    if (!forAnyProgram && /debian\.sh|debuerreotype/.test(origin)) return ['glibc'];
    const tree = await this.#files();
    const ofNode = forAnyProgram ? undefined : this.#program(tree)?.libc;
    if (ofNode) return [ofNode];
    const names = [...tree.files].flatMap(([name, { target }]) => {
      // Alpine's stand-ins for glibc are links to musl, and do not serve Node.
      return /musl|gcompat/.test(target ?? '') && !name.includes('musl') ? [] : path.posix.basename(name);
    });
    const found: Libc[] = [];
    if (names.includes('libc.so.6')) found.push('glibc');
    if (names.some((name) => name.startsWith('ld-musl-'))) found.push('musl');
    if (found.length === 0 && JSON.stringify(history).match(/alpine-minirootfs|apk add/)) found.push('musl');
    return found.length > 0 || forAnyProgram ? found : undefined;
  }

  /** By its path, or its name on PATH. */
  async hasProgram(command: string): Promise<boolean> {
    return this.#program(await this.#files(), command) !== undefined;
  }

  async hasFileNamed(name: string): Promise<boolean> {
    return [...(await this.#files()).files.keys()].some((file) => path.posix.basename(file) === name);
  }

  /** NAME or NAME:GROUP in numbers. Undefined if the base does not know them. */
  async numbersOf(user: string): Promise<string | undefined> {
    const tree = await this.#files();
    const rowsOf = (file: string): string[][] =>
      (tree.find(file)?.text ?? '').split('\n').map((line) => line.trim().split(':'));
    const [name, group] = user.split(':');
    const [, , uid, primary] = rowsOf('/etc/passwd').find(([each]) => each === name) ?? [];
    const groups = rowsOf('/etc/group');
    const gid = !group ? primary : /^\d+$/.test(group) ? group : groups.find(([each]) => each === group)?.[2];
    if (!/^\d+:\d+$/.test(`${uid}:${gid}`)) return undefined;
    // A runtime gives the user's further groups only where no group is named.
    const hasMore = !group && groups.some(([, , id, members]) => id !== gid && members?.split(',').includes(name));
    return hasMore ? uid : `${uid}:${gid}`;
  }

  /** The lists of users and groups with an account for `id`, by their names in /etc. Undefined if there is one. */
  async accountsWith(id: number): Promise<Record<string, string> | undefined> {
    const addsUser = new RegExp(String.raw`\b(useradd|adduser)\b[^&;"]*\s(--uid|-u)[ =]${id}\b`);
    if (addsUser.test(JSON.stringify(this.#base.config.history ?? []))) return undefined;
    const tree = await this.#files();
    const lacking = (name: string, line: string): string[][] => {
      const text = tree.find(`/etc/${name}`)?.text ?? '';
      const isListed = text.split('\n').some((row) => row.split(':')[2] === String(id));
      return isListed ? [] : [[name, `${text.replace(/[^\n]$/, '$&\n')}${line}\n`]];
    };
    const users = lacking('passwd', `bootpack:x:${id}:${id}::${APP_ROOT}:/sbin/nologin`);
    return users.length > 0 ? Object.fromEntries([...users, ...lacking('group', `bootpack:x:${id}:`)]) : undefined;
  }

  #files(): Promise<BaseFiles> {
    return (this.#reading ??= BaseFiles.read(this.#base.layers, this.#signal));
  }

  #variable(name: string): string | undefined {
    return this.#base.config.config?.Env?.findLast((pair) => pair.startsWith(`${name}=`))?.slice(name.length + 1);
  }

  #program(tree: BaseFiles, command = nodeCommandOf(this.#base)): ReturnType<BaseFiles['find']> {
    const folders = (this.#settings.env?.PATH ?? this.#variable('PATH') ?? DEFAULT_PATH).split(':');
    const candidates = command.includes('/') ? [command] : folders.map((folder) => `${folder}/${command}`);
    return candidates.map((candidate) => tree.find(candidate)).find(Boolean);
  }
}
