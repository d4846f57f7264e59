// The folder that a start script's shell has on its PATH: a `node` that sees the archive, and the stand-ins for npm.
import path from 'node:path';
import { BootPackError, messageOf, READ_ONLY, unless } from '../../base/errors.ts';
import { fs } from '../../base/fs.ts';
import { isWindows } from '../../base/paths.ts';
import { warn } from '../../base/report.ts';
import { quoteWord } from '../../base/text.ts';
import { makePrivateFolder, markUse } from '../../cache/cache.ts';
import { placeFile } from '../../cache/owned-files.ts';
import { launchSource } from '../../children/handoff.ts';
import { placePreload, preloadOption } from '../../children/processes/preload.ts';
import { MANAGERS } from '../../format/managers.ts';
import type { ShellSetUp } from '../../format/script.ts';
import { attachmentVariable } from '../../stubs/attachment.ts';
import { onDisk } from '../../tree/mounts.ts';
import { type App, archiveFolder, handoffOf } from '../../values/app.ts';
import { crc32 } from '../../zip/zlib.ts';
import type { Environment } from '../invocation.ts';

/** It is encoded, since tools such as dotenv fill in what looks like a variable in any other. */
const STAND_IN = `-e "eval(Buffer.from(process.env.BOOTPACK_STAND_IN,'base64').toString())" --`;

function programsFor(app: App, { programs }: ShellSetUp): [name: string, text: string][] {
  if (isWindows) {
    const batch = (name: string, words: string): [string, string] => [
      `${name}.cmd`,
      `@"${process.execPath}" ${words} %*\r\n`,
    ];
    return [
      ...MANAGERS.map((name) => batch(name, `${STAND_IN} ${name}`)),
      ...Object.entries(programs).map(([name, module]) => batch(name, `"${path.join(app.root, module)}"`)),
    ];
  }
  const preload = placePreload(app);
  const option = quoteWord(preloadOption(preload));
  // A script that sets NODE_OPTIONS has taken the preload out.
  const attach = `[ -z "$${attachmentVariable(preload)}" ] || case $NODE_OPTIONS in *${option}*) ;; *) export NODE_OPTIONS=${option}" $NODE_OPTIONS"; esac`;
  const script = (words: string): string => `#!/bin/sh\n${attach}\nexec ${quoteWord(process.execPath)} ${words} "$@"\n`;
  return [['node', script('')], ...MANAGERS.map((name): [string, string] => [name, script(`${STAND_IN} ${name}`)])];
}

function placePrograms(app: App, setUp: ShellSetUp): string {
  const programs = programsFor(app, setUp);
  const hash = crc32(programs.join()).toString(16);
  const slot = app.mount?.slot ?? path.join(app.cache.folder, hash.padStart(32, '0'));
  const folder = path.join(slot, `path-${hash}`);
  onDisk(() => {
    const missing = programs.filter(([name]) => !fs.existsSync(path.join(folder, name)));
    if (missing.length > 0) markUse(slot);
    if (missing.length > 0) makePrivateFolder(folder);
    for (const [name, text] of missing) placeFile(slot, path.join(folder, name), 0o555, [Buffer.from(text)]);
  });
  return folder;
}

/** A shell sees only the disk, and only from the project's folder. */
function offerEnvFiles(app: App, firstFolder = '.'): void {
  const folder = path.resolve(app.root, app.manifest.script?.main.folder ?? '');
  app.mount?.ground.linkSecrets();
  const has = (each: string): boolean => onDisk(() => fs.existsSync(path.join(each, '.env')));
  const elsewhere = !has(folder) && [firstFolder, archiveFolder(app)].find(has);
  if (!elsewhere) return;
  const message = `the start script runs in ${folder}, and does not find the .env in ${path.resolve(elsewhere)}`;
  warn('BOOTPACK_NO_HOME', message, 'Set BOOTPACK_HOME to the folder that holds it.');
}

/** The variables that a shell gets besides npm's. `searchPath` goes behind the project's own programs. */
export function prepareShell(
  app: App,
  setUp: ShellSetUp,
  firstFolder: string | undefined,
): { variables: Environment; searchPath: string[] } {
  if (setUp.mentions.includes('.env')) offerEnvFiles(app, firstFolder);
  let folder: string | undefined;
  try {
    // An image with a read-only disk has real files, and needs the folder only for npm.
    const isNeeded = setUp.mentions.includes('manager') || app.mount;
    folder = unless(isNeeded ? [] : [...READ_ONLY, 'ENOENT'], () => placePrograms(app, setUp));
  } catch (error) {
    if (error instanceof BootPackError) throw error;
    const remedy = 'Set BOOTPACK_CACHE to a folder that this user, and no other, can write to.';
    const message = `cannot write the start script's stand-in for npm: ${messageOf(error)}`;
    throw new BootPackError('BOOTPACK_NO_CACHE', message, remedy);
  }
  if (!folder) return { variables: {}, searchPath: [] };
  const pieces = Object.values(setUp.scripts).flatMap((scripts) => Object.values(scripts).flat());
  const real = pieces.flatMap((piece) => (typeof piece === 'string' ? [] : [[piece[0], process.env[piece[0]]]]));
  const request = { role: 'manager', handoff: handoffOf(app), variables: Object.fromEntries(real) } as const;
  // The preload has mounted the home already, where the archive shows only once it has been asked for.
  const source = `process.bootpack?.archive;${launchSource(request)}`;
  const npm = path.join(folder, isWindows ? 'npm.cmd' : 'npm');
  return {
    variables: {
      BOOTPACK_STAND_IN: Buffer.from(source).toString('base64'),
      BOOTPACK_STAND_IN_PATH: npm,
      npm_execpath: npm,
    },
    searchPath: [folder, ...(isWindows ? [path.dirname(process.execPath)] : [])],
  };
}
