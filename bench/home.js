// What uploads in a home cost a start and a release.
import fs from 'node:fs';
import path from 'node:path';
import { deploy } from '../test/support/homes.js';
import { packShop } from '../test/support/shop.js';
import { printTable, race, ratios } from './measure.js';

const UPLOADS = 100_000;

const pages = (count, text) =>
  Object.fromEntries(Array.from({ length: count }, (_, i) => [`data/pages/${i}.html`, `${text} ${i}`]));

/** Half lie in a packed folder, and half inside the build output. */
function homeWith(archive, uploads) {
  const home = deploy(archive);
  home.ask("sh('true', { cwd: '.' })");
  const folders = [home.at('data'), home.at('build/client')];
  for (let i = 0; i < uploads; i++) fs.writeFileSync(path.join(folders[i % 2], `upload-${i}.jpg`), '');
  return home;
}

export async function home({ nodes, rounds }) {
  const [one, two, allChanged] = [
    await packShop(1, { files: pages(1000, 'page') }),
    await packShop(2, { files: pages(1000, 'page') }),
    await packShop(3, { files: pages(1000, 'other') }),
  ];
  const [empty, full] = [homeWith(one, 0), homeWith(one, UPLOADS)];
  for (const node of nodes) {
    const starting = ({ archive, place }) => ({
      command: [archive, "read('data/changes.txt').length"],
      node,
      ...place,
    });
    const releasing = (each, next) => ({
      ...starting(each),
      before: () => (each.release(one).ask('0'), each.release(next)),
    });
    const compare = (contender) =>
      ratios(race({ empty: contender(empty), '100,000 uploads': contender(full) }, 5 * rounds));
    printTable(`A home with 1,000 copied files, on Node ${node.major}`, {
      'A start': compare(starting),
      'A release that changes 10 files': compare((each) => releasing(each, two)),
      'A release that changes all': compare((each) => releasing(each, allChanged)),
    });
  }
}
