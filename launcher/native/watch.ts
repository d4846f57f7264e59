import { appHome } from '../home/of.ts';
import { interceptExits } from '../node/native/exits.ts';
import { isUrl, toPath } from '../node/urls.ts';
import { locate, noteWorkingFolder } from '../tree/mounts.ts';
import { blobSourceOf, loadAddon, prepareWorkingFolder, unpackFile } from './consumers.ts';
import { moduleExits } from './modules.ts';

const isPacked = (file: unknown): boolean => locate(isUrl(file) ? toPath(file) : file) !== undefined;

/** Makes packed files real where their paths leave JavaScript. */
export function watchExits(): void {
  interceptExits({
    addon: (file, load) => (locate(file) || appHome() ? loadAddon(file, load) : load(file)),
    workingFolder(folder, enter) {
      const isOurs = typeof folder === 'string' && (locate(folder) || appHome()?.spell(folder));
      enter(isOurs ? prepareWorkingFolder(folder) : folder);
      noteWorkingFolder(process.cwd());
    },
    envFile: (file) => (isPacked(file) || appHome() ? unpackFile(file) : undefined),
    blob: (file) => (isPacked(file) || appHome()?.spell(file) ? blobSourceOf(file) : file),
    modules: moduleExits,
  });
}
