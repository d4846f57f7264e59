import { attempt } from '../base/errors.ts';
import type { Home } from '../home/home.ts';
import { fs } from '../base/fs.ts';
import { part } from '../base/parts.ts';
import { binding, type Internal, internal, wrap, wrapPublic } from './internals.ts';
import { finishLater, type Steps } from './call-forms.ts';
import { isWriting, locateToOpen, nodeToOpen } from '../fs/descriptors.ts';
import { OpenFile } from '../fs/open-file.ts';
import type { Miss, TreeNode } from '../tree/tree.ts';

const { O_EXCL, O_NOFOLLOW = 0 } = fs.constants;
const MAX_READ_FILE_SIZE = 2 ** 31 - 1;

/** Opening a packed file for a write always fails, so the one operation stands in for both jobs. */
function* readWhole(found: TreeNode | Miss, path: unknown, flags: number): Steps<Buffer> {
  const file = new OpenFile(nodeToOpen(found, path, flags));
  if (file.size > MAX_READ_FILE_SIZE) throw new (internal('internal/errors').codes.ERR_FS_FILE_TOO_LARGE)(file.size);
  return yield* file.readRest();
}

/**
 * Node 26 runs the asynchronous readFile and writeFile as single native jobs. A job does not show its path,
 * and node:fs keeps the job classes from before launch, so the path is noted on its way in.
 */
export function serveWholeFileJobs(home: Home | undefined): void {
  const files = binding('fs');
  const { stringToFlags } = internal('internal/fs/utils');
  const { toPathIfFileURL } = internal('internal/url');
  let starting: [path: unknown, flags: number | string] | undefined;
  // Flags that are not valid are Node's to refuse.
  const route = (file: unknown, flag: number | string): unknown => {
    const flags = attempt(() => stringToFlags(flag)) ?? 0;
    return home ? home.route(file, !(flags & (O_EXCL | O_NOFOLLOW)), isWriting(flags)) : file;
  };

  for (const [jobName, publicName, optionsAt, defaultFlag] of [
    ['ReadFileJob', 'readFile', 1, 'r'],
    ['WriteFileJob', 'writeFile', 2, 'w'],
  ] as const) {
    if (!files[jobName]) continue;
    wrap(files[jobName].prototype, 'run', (run) => {
      return function () {
        const [target, flag] = starting ?? [];
        starting = undefined;
        const [path, flags] = [toPathIfFileURL(target), stringToFlags(flag)];
        const report = (error: unknown, bytes: unknown): void =>
          error ? this.ondone(error) : this.ondone(null, bytes, -1);
        try {
          const isInHome = isWriting(flags) && home?.spell(path);
          if (isInHome && part('homeWrites').prepareWrite(home!, 'open', [path, flags]) === 'disk') {
            return run.call(this);
          }
        } catch (error) {
          return void process.nextTick(report, error);
        }
        const found = locateToOpen(path, flags);
        if (!found) return run.call(this);
        finishLater(() => readWhole(found, path, flags), report);
      };
    });
    wrap(files, jobName, (Job) => {
      return new Proxy(Job, {
        construct(target, args) {
          starting = [(args[0] = route(args[0], args[1])), args[1]];
          return Reflect.construct(target, args);
        },
      });
    });
    wrapPublic(internal('fs'), publicName, (original) => {
      return function (this: Internal, ...args) {
        const flag = args[optionsAt]?.flag || defaultFlag;
        starting = [(args[0] = route(args[0], flag)), flag];
        return original.apply(this, args);
      };
    });
  }
}
