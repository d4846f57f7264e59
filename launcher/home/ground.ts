// A home, as the rest of the launcher sees it.
import type { Ground } from '../tree/ground.ts';
import { onDisk } from '../tree/mounts.ts';
import { serveHome } from './calls.ts';
import { copyOut, pathOnDisk, prepareDisk } from './copies/copies.ts';
import { whyReadOnly } from './copies/overruled.ts';
import { watchForRemovals } from './copies/removals.ts';
import { watchInHome } from './copies/watchers.ts';
import { linkSecrets } from './copies/whole.ts';
import { homeWriter } from './copies/writer.ts';
import { prepareWrite } from './copies/writes.ts';
import type { Home } from './home.ts';

export function groundOf(home: Home): Ground {
  return {
    takesWrites: true,
    opensPackages: home.opensPackages,
    spell: (file) => home.spell(file),
    locate: (text, followLast, links) => home.locate(text, followLast, links),
    packedAt: (file, links) => home.packedAt(file, links),
    route: (file, followLast, isWrite) => home.route(file, followLast, isWrite),
    isSealed: (found) => home.isSealed(found),
    whyReadOnly: (found) => whyReadOnly(home, found),
    isFixedPath: (file) => home.isFixedPath(file),
    isFixedResolution: (file, folder, request) => home.isFixedResolution(file, folder, request),
    readManifest: (file) => home.readManifest(file),
    reveal: (folder) => home.reveal(folder),
    showArchive: (isShown) => (home.showsArchive = isShown),
    serve: () => serveHome(home),
    prepareOpen: (file, flags, call) =>
      home.spell(file) !== undefined &&
      prepareWrite(home, 'open', { path: file, dest: undefined, flags }, call) === 'disk',
    watch: (file, polls) => (home.spell(file) ? watchInHome(home, file, polls) : undefined),
    copyOut: (node, isToChange) => copyOut(home, node, isToChange),
    pathOnDisk: (file) => (home.spell(file) ? pathOnDisk(home, file) : file),
    prepareDisk: () => prepareDisk(home),
    linkSecrets: () => home.holds ?? onDisk(() => linkSecrets(home)),
    watchChild: (files) => watchForRemovals(home, files),
    writer: (toStore) => homeWriter(home, toStore),
  };
}
