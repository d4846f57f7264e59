import { unless } from '../../base/errors.ts';
import { finishLater } from '../../base/later.ts';
import type { Steps } from '../../base/steps.ts';
import { binding, internal } from '../internals.ts';
import { type Internal, wrap, wrapConstructor, wrapPublic } from '../wrap.ts';

type WholeFile = { size: number; readRest(): Steps<Buffer> };

export interface WholeFileServer {
  /** The path to give the system. */
  route(path: unknown, flags: number): unknown;
  /** Opens a file that is not the system's to read or write. Undefined leaves the job to Node. */
  take(path: unknown, flags: number): (() => WholeFile) | undefined;
}

const MAX_READ_FILE_SIZE = 2 ** 31 - 1;

function readWhole(file: WholeFile): Steps<Buffer> {
  if (file.size > MAX_READ_FILE_SIZE) throw new (internal('internal/errors').codes.ERR_FS_FILE_TOO_LARGE)(file.size);
  return file.readRest();
}

/**
 * Node 26 runs the asynchronous readFile and writeFile as single native jobs. A job does not show its path,
 * and node:fs keeps the job classes from before launch, so the path is noted on its way in.
 */
export function serveWholeFileJobs(server: WholeFileServer): void {
  const files = binding('fs');
  const { stringToFlags } = internal('internal/fs/utils');
  const { toPathIfFileURL } = internal('internal/url');
  const { ReadFileJob } = files;
  const { run: runJob } = ReadFileJob.prototype;
  // Gives way with a real job that does nothing, since its path is empty.
  const afterJob = (next: () => void): void => runJob.call(Object.assign(new ReadFileJob('', 0, 1), { ondone: next }));
  let starting: [path: unknown, flags: number | string] | undefined;
  // Flags that are not valid are Node's to refuse.
  const route = (file: unknown, flag: number | string): unknown =>
    server.route(file, unless(['TypeError', 'RangeError'], () => stringToFlags(flag)) ?? 0);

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
        let open: ReturnType<WholeFileServer['take']>;
        try {
          open = server.take(path, flags);
        } catch (error) {
          return void process.nextTick(report, error);
        }
        if (!open) return run.call(this);
        finishLater(() => readWhole(open()), afterJob, report);
      };
    });
    wrapConstructor(files, jobName, (args) => {
      starting = [(args[0] = route(args[0], args[1])), args[1]];
      return args;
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
