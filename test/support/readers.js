// Every way in which an archive is read.
import path from 'node:path';
import { tempFolder } from './projects.js';
import { cli, run } from './running.js';

/** Each takes an archive, and the options of `run` with a `destination` to extract to. */
export const READERS = {
  start: (archive, options) => run(archive, { direct: true, ...options }),
};

const COMMANDS = { verify: [], inspect: [], which: ['dep'], home: [], extract: ['--force'] };
const TOOLS = { info: [], 'list-layers': [], home: [], extract: ['--force'] };

const wordsOf = (name, args, { destination = path.join(tempFolder(), 'extracted') }) =>
  name === 'extract' ? [...args, '--destination', destination] : args;

for (const [name, args] of Object.entries(COMMANDS)) {
  READERS[name] = (archive, options = {}) => cli([name, archive, ...wordsOf(name, args, options)], options);
}
for (const [name, args] of Object.entries(TOOLS)) {
  READERS[`tools ${name}`] = (archive, options = {}) => {
    const env = { ...options.env, BOOTPACK_MODE: 'tools' };
    return run(archive, { direct: true, ...options, env, args: [name, ...wordsOf(name, args, options)] });
  };
}
