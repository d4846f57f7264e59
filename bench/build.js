import { createCipheriv } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { mainOf } from '../test/support/corpus.js';
import { REPOSITORY } from '../test/support/installs.js';
import { dependency, project, seeded, tempFolder, writeFiles } from '../test/support/projects.js';
import { CLI } from '../test/support/running.js';
import { peakMemory, printTable, race, ratios } from './measure.js';

const building = (node, folder, output) => ({ node, command: [node.binary, CLI, 'build', folder, '--output', output] });

export function build({ apps, nodes: [node], rounds }) {
  const rows = apps.map(({ name, layOut }) => {
    const folder = layOut();
    const [zip, archive] = ['app.zip', 'app.bootpack.zip'].map((file) => path.join(tempFolder(), file));
    const contenders = {
      'zip -r': { command: ['zip', '-qr', zip, '.'], cwd: folder, before: () => fs.rmSync(zip, { force: true }) },
      cold: building(node, folder, archive),
      rebuild: {
        ...building(node, folder, archive),
        home: tempFolder(),
        before: () => fs.appendFileSync(mainOf(folder), '\n'),
      },
    };
    const times = ratios(race(contenders, Math.ceil(rounds / 2), { sameOutput: false }));
    return [
      name,
      { ...times, size: fs.statSync(archive).size / fs.statSync(zip).size, 'cold MB': peakMemory(contenders.cold, 1) },
    ];
  });
  printTable(`Build over zip -r, Node ${node.major}`, Object.fromEntries(rows));
  console.log(`\nlauncher.cjs: ${fs.statSync(path.join(REPOSITORY, 'dist/launcher/launcher.cjs')).size} bytes`);
}

/** Packages of 50 files of 4 KB. */
function synthetic(files) {
  const folder = project({ 'index.js': '' });
  const random = seeded(files);
  for (let i = 0; i < files / 50; i++) {
    writeFiles(
      dependency(
        `p${i}`,
        {},
        Object.fromEntries(Array.from({ length: 48 }, (_, n) => [`${n}.js`, random.bytes(2000).toString('hex')])),
      ),
      folder,
    );
  }
  return folder;
}

export function scale({ nodes: [node] }) {
  const output = path.join(tempFolder(), 'app.bootpack.zip');
  const [small, large] = [synthetic(5000), synthetic(50_000)];
  const times = ratios(
    race({ '5,000 files': building(node, small, output), '50,000 files': building(node, large, output) }, 1, {
      sameOutput: false,
    }),
  );

  // The larger project, grown to 1 GB with noise that nothing can compress.
  const noise = createCipheriv('aes-128-ctr', Buffer.alloc(16), Buffer.alloc(16));
  for (let i = 0; i < 16; i++) {
    writeFiles({ [`${i % 2 ? 'assets' : `node_modules/p${i}`}/${i}.bin`]: noise.update(Buffer.alloc(50e6)) }, large);
  }
  printTable('Building more', {
    [`Node ${node.major}`]: { ...times, '1 GB project, peak MB': peakMemory(building(node, large, output), 1) },
  });
}
