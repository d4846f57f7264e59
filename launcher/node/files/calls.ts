// Every call of node:fs that takes a path ends in a native function. This shows such calls in one form, whatever the
// function is named, and whether it is asked to wait, to call back or to promise.
import { isRefusal, unless } from '../../base/errors.ts';
import { fs } from '../../base/fs.ts';
import type { Steps } from '../../base/steps.ts';
import { binding, syncExports, whenLoaded } from '../internals.ts';
import { withoutFramesAbove } from '../processes/endings.ts';
import { type Internal, wrap } from '../wrap.ts';
import { complete, keepNativeCalls } from './call-forms.ts';
import { handleOf, readRecursively } from './directories.ts';
import { completeWithHandle } from './requests.ts';
import { type Call, encodeName, type Entry, type FileStatus, statValues } from './shapes.ts';

/** The real file that stands behind an open one. */
export interface Opening {
  path: string;
  /** `owner` is set for a FileHandle, which closes its descriptor by itself. */
  onOpen(fd: number, owner?: object): void;
}

/** The operations, mostly under the system's names, each with what answers it. */
export interface Answers {
  stat: FileStatus | undefined;
  lstat: FileStatus | undefined;
  exists: boolean;
  readlink: string;
  realpath: string;
  scandir: Entry[];
  opendir: Entry[];
  open: Opening;
  readText: string;
}
// prettier-ignore
export type Operation = keyof Answers | 'access' | 'statfs' | 'writeText' | 'chmod' | 'chown' | 'lchown' | 'utime' | 'lutime'
  | 'mkdir' | 'mkdtemp' | 'mkstemp' | 'rmdir' | 'rm' | 'unlink' | 'copyfile' | 'link' | 'rename' | 'symlink';
export type Answer<O extends Operation> = O extends keyof Answers ? Answers[O] : void;

const NATIVE_NAMES: Partial<Record<Operation, string[]>> = {
  exists: ['existsSync'],
  scandir: ['readdir', 'readdirRecursive'],
  opendir: ['opendir', 'opendirSync'],
  open: ['open', 'openFileHandle'],
  readText: ['readFileUtf8'],
  writeText: ['writeFileUtf8'],
  utime: ['utimes'],
  lutime: ['lutimes'],
  rm: ['rmSync'],
  copyfile: ['copyFile'],
};

/** One native function. */
interface Native {
  owner: Internal;
  name: string;
  next: (...args: unknown[]) => Internal;
  syscall: string;
  flagsAt: number;
  takesTwo: boolean;
  keepsLink: boolean;
}

const { O_RDONLY, O_NOFOLLOW = 0 } = fs.constants;
const quietBelowFile: Record<string, boolean> = { __proto__: null! };

export class FileCall<O extends Operation = Operation> {
  readonly operation: O;
  /** These three can be changed before the call proceeds. A path is text or bytes, or for a text a descriptor. */
  path: unknown;
  dest: unknown;
  /** The flags of an open or a copy, or the mode of `access` or `chmod`. */
  flags: number;
  readonly #native: Native;
  readonly #args: Internal[];

  constructor(operation: O, native: Native, args: Internal[]) {
    this.operation = operation;
    this.path = args[0];
    this.dest = native.takesTwo ? args[1] : undefined;
    this.flags = args[native.flagsAt];
    this.#native = native;
    this.#args = args;
  }

  /** As an error names it. Node's own opendirSync leaves the path out. */
  get shown(): Call {
    const { syscall, name } = this.#native;
    return { syscall, path: name === 'opendirSync' ? undefined : this.path, dest: this.dest };
  }

  get opens(): boolean {
    return this.#native.syscall === 'open';
  }

  get followsLink(): boolean {
    return !this.#native.keepsLink && !(this.opens && this.flags & O_NOFOLLOW);
  }

  /** For `mkdir`. */
  get isRecursive(): boolean {
    return this.#args[2];
  }

  /** For `stat`: whether this failure is to be answered with nothing. Majors differ on a path below a file. */
  passesOver(code: string): boolean {
    const { name, next, owner } = this.#native;
    const probe = (): boolean => next.call(owner, `${process.execPath}/x`, false, undefined, false) === undefined;
    const isQuiet =
      code === 'ENOENT' || (code === 'ENOTDIR' && (quietBelowFile[name] ??= unless(isRefusal, probe) ?? false));
    return this.#args[3] === false && isQuiet;
  }

  proceed(): unknown {
    const [args, { owner, next, takesTwo, flagsAt }] = [this.#args, this.#native];
    if (flagsAt < args.length) args[flagsAt] = this.flags;
    if (takesTwo) args[1] = this.dest;
    args[0] = this.path;
    return next.apply(owner, args);
  }

  /** Ends the call with what `work` returns or throws, at the time that the caller expects. */
  answer(work: () => Answer<O> | Steps<Answer<O>>): unknown {
    const [args, { owner, name, next }] = [this.#args, this.#native];
    if (name === 'readdirRecursive') return complete(args, () => readRecursively(this.path, args[1], args[2]));
    if (name !== 'openFileHandle') return complete(args, () => this.#shape(work()));
    return completeWithHandle(
      work,
      (file) => next.call(owner, file, O_RDONLY, 0, owner.kUsePromises),
      (thrower) => complete(args, thrower),
    );
  }

  #shape(value: Internal): unknown {
    const [[, form, withTypes], { owner, next }, { operation }] = [this.#args, this.#native, this];
    if (operation === 'stat' || operation === 'lstat') return value && statValues(value, form);
    if (operation === 'readlink' || operation === 'realpath') return encodeName(value, form);
    if (operation === 'opendir') return handleOf(value);
    if (operation === 'scandir') {
      const names = value.map(([name]: Entry) => encodeName(name, form));
      return withTypes ? [names, value.map(([, type]: Entry) => type)] : names;
    }
    if (operation !== 'open') return value;
    const fd = next.call(owner, value.path, O_RDONLY, 0);
    value.onOpen(fd);
    return fd;
  }
}

/** Node checks a mode inside the binding, so a bad one is passed on for Node to reject. */
const isValidMode = (mode: unknown): boolean => mode == null || (typeof mode === 'number' && mode > -1 && mode < 8);

let observer: ((call: FileCall) => void) | undefined;

/** Sees the calls that have a handler. */
export function observeFileCalls(observe: (call: FileCall) => void): void {
  observer = observe;
}

/** The handler that is added last is asked first. It returns what `proceed` or `answer` gives. */
export function interceptFileCalls<O extends Operation>(operations: O[], handle: (call: FileCall<O>) => unknown): void {
  keepNativeCalls();
  for (const operation of operations) {
    const takesMode = operation === 'access' || operation === 'copyfile';
    const interceptIn = (owner: Internal): void => {
      for (const name of NATIVE_NAMES[operation] ?? [operation]) {
        wrap(owner, name, (next) => {
          let native: Native | undefined;
          return function intercepted(...args) {
            native ??= describe(operation, owner, name, next);
            if (takesMode && !isValidMode(args[native.flagsAt])) return next.apply(owner, args);
            const call = new FileCall(operation, native, args);
            observer?.(call);
            try {
              return handle(call);
            } catch (error) {
              throw withoutFramesAbove(error, intercepted);
            }
          };
        });
      }
    };
    if (operation === 'opendir') whenLoaded('internal/fs/dir', () => interceptIn(binding('fs_dir')));
    else interceptIn(binding('fs'));
  }
}

function describe(operation: Operation, owner: Internal, name: string, next: Native['next']): Native {
  return {
    owner,
    name,
    next,
    syscall: operation.endsWith('Text') ? 'open' : operation,
    flagsAt: operation === 'writeText' || operation === 'copyfile' ? 2 : 1,
    takesTwo: /^(copyfile|link|rename|symlink)$/.test(operation),
    keepsLink: /^(l|rm|readlink|mkdir|unlink|rename|symlink)/.test(operation),
  };
}

/** ES modules that were linked before launch hold copies of the exports that have been wrapped since. */
export const renewImportedBuiltins = (): void => syncExports('fs', 'fs/promises', 'process');
