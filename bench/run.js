// npm run bench -- [SECTION...] [--node 24,20,26] [--app NAME]... [--rounds 7] [--services FOLDER].
// docs/performance.md has the method.
import os from 'node:os';
import { parseArgs } from 'node:util';
import { APPS } from '../test/support/corpus.js';
import { nodeOf } from '../test/support/nodes.js';
import { build, scale } from './build.js';
import { home } from './home.js';
import { serve } from './load.js';
import { services } from './services.js';
import { standalone } from './standalone.js';
import { empty, start, unused } from './start.js';

const SECTIONS = { start, empty, unused, services, home, build, scale, serve, standalone };

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    node: { type: 'string', default: '24,20,26' },
    app: { type: 'string', multiple: true },
    services: { type: 'string', default: '../shared/parity/services' },
    rounds: { type: 'string', default: '7' },
  },
});
const unknown = positionals.filter((name) => !(name in SECTIONS));
if (unknown.length > 0) throw new Error(`there is no section ${unknown}; they are ${Object.keys(SECTIONS).join(', ')}`);

const options = {
  allApps: APPS,
  apps: APPS.filter(({ name }) => values.app?.includes(name) ?? true),
  nodes: values.node.split(',').map(nodeOf),
  servicesFolder: values.services,
  rounds: Number(values.rounds),
};
console.log(`${os.availableParallelism()} cores of ${os.cpus()[0].model}, ${process.platform}-${process.arch}`);
for (const name of positionals.length > 0 ? positionals : Object.keys(SECTIONS)) await SECTIONS[name](options);
