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

/** To the rules for reading, which a Home has, this adds what takes the disk's help. */
export function groundOf(home: Home): Ground {
  const rest: Omit<Ground, keyof Home> = {
    takesWrites: true,
    whyReadOnly: (found) => whyReadOnly(home, found),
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
  return Object.assign(home, rest);
}
