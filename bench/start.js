import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { mainOf } from '../test/support/corpus.js';
import { dependency, project, seeded, tempFolder, writeFiles } from '../test/support/projects.js';
import { pack } from '../test/support/running.js';
import { peakMemory, printTable, race, ratios } from './measure.js';
import { peersFor, printPeers } from './peers.js';
import { buildOn, extracted } from './starts.js';

const warm = (node, ...command) => ({ node, command, home: tempFolder() });

async function prepare({ name, mayUnpack, layOut }) {
  const folder = layOut();
  const zip = path.join(tempFolder(), 'app.zip');
  execFileSync('zip', ['-qr', zip, '.'], { cwd: folder });
  return {
    name,
    folder,
    mayUnpack,
    main: mainOf(folder),
    zip,
    archive: await pack(folder),
    slim: await pack(folder, { slim: true }),
  };
}

async function contendersFor(app, trained, node) {
  const [{ mayUnpack, main, archive, slim }, { binary }] = [app, node];
  const firstRuns = {
    'direct, first': { node, command: [archive] },
    'direct, first, trained': { node, command: [trained] },
  };
  return {
    plain: warm(node, binary, main),
    ...peersFor(node, app),
    direct: warm(node, archive),
    'node FILE': warm(node, binary, archive),
    'node FILE, slim': warm(node, binary, slim),
    ...(!mayUnpack && firstRuns),
    'image, first, trained': { node, command: (await extracted(trained, node)).command },
  };
}

export async function start({ apps, nodes, rounds }) {
  const prepared = [];
  for (const app of apps) prepared.push(await prepare(app));
  for (const node of nodes) {
    const [times, memory] = [{}, {}];
    for (const app of prepared) {
      const trained = buildOn(node, app.folder, ['--train']);
      const contenders = await contendersFor(app, trained, node);
      times[app.name] = {
        ...ratios(race(contenders, rounds)),
        'trained size over zip': fs.statSync(trained).size / fs.statSync(app.zip).size,
      };
      const [plain, direct, file] = ['plain', 'direct', 'node FILE'].map((name) => peakMemory(contenders[name], 3));
      if (contenders.pkg) fs.rmSync(contenders.pkg.command[0]);
      memory[app.name] = { 'plain MB': plain, direct: direct / plain, 'node FILE': file / plain };
    }
    printTable(`Time over plain node's, Node ${node.major}`, times);
    printPeers(node, times, rounds);
    printTable(`Peak memory over plain node's, Node ${node.major}`, memory);
  }
}

export async function empty({ nodes, rounds }) {
  const folder = project({ 'index.js': '' });
  const archive = await pack(folder);
  const rows = nodes.map((node) => {
    const contenders = {
      plain: warm(node, node.binary, path.join(folder, 'index.js')),
      direct: warm(node, archive),
      'node FILE': warm(node, node.binary, archive),
    };
    return [`Node ${node.major}`, ratios(race(contenders, rounds * 8))];
  });
  printTable('An empty app, over an empty script', Object.fromEntries(rows));
}

/** The Express app's 70 or so packages, and then nine times as many again that nothing loads. */
export async function unused({ allApps, nodes, rounds }) {
  const folder = allApps.find(({ name }) => name === 'express-views').layOut();
  const usual = await pack(folder);
  const random = seeded(1);
  for (let i = 0; i < 700; i++) {
    writeFiles(
      dependency(
        `unused-${i}`,
        {},
        Object.fromEntries([1, 2, 3, 4, 5, 6].map((n) => [`lib/${n}.js`, random.bytes(2000).toString('hex')])),
      ),
      folder,
    );
  }
  const crowded = await pack(folder);
  const rows = nodes.map((node) => {
    const contenders = { usual: warm(node, usual), time: warm(node, crowded) };
    return [
      `Node ${node.major}`,
      { ...ratios(race(contenders, rounds * 4)), memory: peakMemory(contenders.time) / peakMemory(contenders.usual) },
    ];
  });
  printTable('Direct start with ten times the packages', Object.fromEntries(rows));
}
