import path from 'node:path';
import { BootPackError } from '../base/errors.ts';
import { fs } from '../base/fs.ts';
import type { Preload } from '../format/script.ts';
import { locate } from '../tree/mounts.ts';
import { isNode } from '../tree/tree.ts';
import { archiveFolder, type Runtime } from '../values/runtime.ts';
import { readAll } from '../zip/content.ts';

// These ask the tree itself, since an environment file is first read before node:fs has been adapted to it.
const isThere = (file: string): boolean => isNode(locate(file)) || fs.existsSync(file);

function textOf(file: string): string {
  const node = locate(file);
  return node?.kind === 'file' ? readAll(node.tree.content(node)).toString() : fs.readFileSync(file, 'utf8');
}

/** The preloads of one command. `defaulted` names the variables that its environment files may override. */
export interface Preloading {
  preload: Preload[];
  /** What their paths count from. */
  folder: string;
  env: NodeJS.ProcessEnv;
  defaulted: Set<string>;
}

function loadEnvFile(runtime: Runtime, [flag, name]: Preload, { folder, env, defaulted }: Preloading): void {
  const file = [folder, runtime.firstFolder ?? '', archiveFolder(runtime)]
    .map((base) => path.resolve(base, name))
    .find(isThere);
  if (file) {
    const values = process.getBuiltinModule('node:util').parseEnv(textOf(file)) as Record<string, string>;
    for (const [key, value] of Object.entries(values)) {
      if (env[key] === undefined || defaulted.delete(key)) env[key] = value;
    }
  } else if (flag === '--env-file') {
    const remedy = 'Put it in the working directory or beside the archive, or use --env-file-if-exists.';
    throw new BootPackError('BOOTPACK_MISSING_ENV_FILE', `the environment file ${name} is not found`, remedy);
  }
}

export function loadEnvFiles(runtime: Runtime, preloading: Preloading): void {
  const overridable = { ...preloading, defaulted: new Set(preloading.defaulted) };
  // A later file wins over an earlier one, and the environment over both.
  for (const item of preloading.preload.toReversed()) {
    if (item[0].startsWith('--env-file')) loadEnvFile(runtime, item, overridable);
  }
}
