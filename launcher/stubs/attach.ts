// Starts the launcher in a worker or a child, on a request from its parent. The bundler makes an expression of this.
import fs from 'node:fs';
import { compileFunction } from 'node:vm';
import { exitFailed } from '../base/exit.ts';
import { FRAME_FOLDER } from '../base/frames.ts';
import type { Request } from '../values/runtime.ts';

type Launcher = { prepare(request: Request): () => unknown };

function openIfSame(file: string, { sha256, stampAt }: { sha256: string; stampAt: number }): number | undefined {
  if (!fs.existsSync(file) || !fs.statSync(file).isFile()) return undefined;
  const [fd, head] = [fs.openSync(file, 'r'), Buffer.alloc(160)];
  fs.readSync(fd, head, 0, head.length, stampAt);
  if (head.includes(`sha256=${sha256}`)) return fd;
  fs.closeSync(fd);
  return undefined;
}

function stop(problem: string, code: string): never {
  fs.writeSync(2, `error: ${problem} [${code}]\n  Restart the app.\n`);
  exitFailed();
}

function launcherOf(request: Request): Launcher {
  const { file } = request;
  const { origin, pid } = request.handoff!;
  if (origin.kind !== 'archive') {
    const load = process.getBuiltinModule('node:module').createRequire(file);
    const launcher = load(file);
    delete load.cache[file];
    return launcher;
  }
  // If the file has been replaced, Linux still offers the old one through the parent's descriptor.
  if (pid !== process.pid || request.fd === undefined) {
    request.fd = openIfSame(file, origin) ?? openIfSame(`/proc/${pid}/fd/${request.fd}`, origin);
  }
  if (request.fd === undefined) {
    stop(`${file} was replaced or deleted after the app started`, 'BOOTPACK_ARCHIVE_REPLACED');
  }
  const { offset, size } = (request.window = origin.window);
  const [code, module] = [(request.code = Buffer.alloc(size)), { exports: {} }];
  fs.readSync(request.fd, code, 0, size, offset);
  try {
    const options = { filename: `${FRAME_FOLDER}launcher.cjs` };
    compileFunction(code.toString('latin1'), ['module', 'require'], options)(module, process.getBuiltinModule);
  } catch (error) {
    stop(`${file} is damaged: its launcher does not load (${error})`, 'BOOTPACK_DAMAGED_ARCHIVE');
  }
  return module.exports as Launcher;
}

export const attach = (request: Request): unknown => launcherOf(request).prepare(request)();
