// A service with every kind of file that a release treats in a way of its own. fixtures/released has its version 0.
import path from 'node:path';
import { EVALUATOR } from './homes.js';
import { REPOSITORY } from './installs.js';
import { dependency, link, writeFiles } from './projects.js';
import { pack } from './running.js';

export const shopData = (version) => ({
  'data/changes.txt': `changes ${version}`,
  'data/alternates.txt': `alternates ${version % 2}`,
  'data/constant.txt': 'constant',
  'data/rates.db': `rates ${version}`,
  [`data/only-${version}/page.txt`]: `only in ${version}`,
  'top.txt': `top ${version}`,
  'build/page.html': `page ${version}`,
  'build/client/same.css': 'same',
});

/** `place` is the project's folder in a workspace, or empty for a project that stands alone. */
export function shopProject(version, { place = '', files } = {}) {
  const json = {
    name: 'shop',
    version: `${version}.0.0`,
    scripts: { start: 'node build/index.js', job: 'node job.js' },
    dependencies: { dep: '*' },
    devDependencies: { '@sveltejs/adapter-node': '5' },
  };
  const own = {
    'package.json': json,
    'build/index.js': EVALUATOR,
    'job.js': EVALUATOR,
    ...shopData(version),
    ...files,
  };
  const root = writeFiles({
    ...(place && { 'package.json': { workspaces: ['*/*'] }, 'node_modules/shop': link(`../${place}`) }),
    ...dependency('dep', { version: `${version}.0.0` }),
    ...Object.fromEntries(Object.entries(own).map(([name, content]) => [path.posix.join(place, name), content])),
  });
  return path.join(root, place);
}

export const packShop = (version, options) => pack(shopProject(version, options));

/** Built by the release that had the first form of homes: standing alone, and as apps/shop. */
export const [FIRST_FORM, FIRST_FORM_MEMBER] = ['shop', 'member'].map((name) =>
  path.join(REPOSITORY, `fixtures/released/format-1-home-${name}.zip`),
);

/** Code for the evaluator: every data file that the app sees, with its text. */
export const LOOK = `(() => {
  const seen = {};
  const visit = (name) => fs.statSync(name).isDirectory() ? fs.readdirSync(name).forEach((each) => visit(name + '/' + each)) : /\\.js$/.test(name) || (seen[name] = read(name));
  fs.readdirSync('.').filter((name) => /^(data|build|state|top)/.test(name)).forEach(visit);
  return seen;
})()`;
