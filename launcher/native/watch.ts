import { interceptExits } from '../node/native/exits.ts';
import { isUrl, toPath } from '../node/urls.ts';
import { appGround, leadsIntoTree, locate, noteWorkingFolder } from '../tree/mounts.ts';
import { blobSourceOf, loadAddon, moduleExits, prepareWorkingFolder, unpackFile } from './consumers.ts';

const isPacked = (file: unknown): boolean => locate(isUrl(file) ? toPath(file) : file) !== undefined;

/** Makes packed files real where their paths leave JavaScript. */
export function watchExits(): void {
  interceptExits({
    addon: (file, load) => (locate(file) || appGround().takesWrites ? loadAddon(file, load) : load(file)),
    workingFolder(folder, enter) {
      const isOurs = typeof folder === 'string' && leadsIntoTree(folder);
      enter(isOurs ? prepareWorkingFolder(folder) : folder);
      noteWorkingFolder(process.cwd());
    },
    envFile: (file) => (isPacked(file) || appGround().takesWrites ? unpackFile(file) : undefined),
    blob: (file) => (isPacked(file) || appGround().spell(file) ? blobSourceOf(file) : file),
    modules: moduleExits,
  });
}
