// Starts the launcher in a worker or a child, on a request from its parent. The bundler makes an expression of this.
import fs from 'node:fs';
import { compileFunction } from 'node:vm';
import { FRAME_FOLDER } from '../base/parts.ts';
import { exitFailed } from '../base/report.ts';
import type { Handoff } from '../values/launch.ts';
import type { LauncherSource, ParentsCall, Request, Start } from '../values/request.ts';

type Launcher = { prepare(request: Request): Start };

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

function launcherFor({ origin, pid }: Handoff): [Launcher, LauncherSource] {
  if (origin.kind !== 'archive') {
    const load = process.getBuiltinModule('node:module').createRequire(origin.launcher);
    const launcher = load(origin.launcher);
    delete load.cache[origin.launcher];
    return [launcher, { file: origin.launcher }];
  }
  const { file, window } = origin;
  // If the file has been replaced, Linux still offers the old one through the parent's descriptor.
  const fd =
    (pid === process.pid ? origin.fd : undefined) ??
    openIfSame(file, origin) ??
    openIfSame(`/proc/${pid}/fd/${origin.fd}`, origin) ??
    stop(`${file} was replaced or deleted after the app started`, 'BOOTPACK_ARCHIVE_REPLACED');
  const [code, module] = [Buffer.alloc(window.size), { exports: {} }];
  fs.readSync(fd, code, 0, window.size, window.offset);
  try {
    const options = { filename: `${FRAME_FOLDER}launcher.cjs` };
    compileFunction(code.toString('latin1'), ['module', 'require'], options)(module, process.getBuiltinModule);
  } catch (error) {
    stop(`${file} is damaged: its launcher does not load (${error})`, 'BOOTPACK_DAMAGED_ARCHIVE');
  }
  return [module.exports as Launcher, { file, code, fd, window }];
}

export function attach(call: ParentsCall): unknown {
  const [launcher, source] = launcherFor(call.handoff);
  return launcher.prepare({ ...source, ...call })();
}
