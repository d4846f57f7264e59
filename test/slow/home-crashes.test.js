// A release is killed, or runs out of room, at each of its changes to the disk.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { faultAt } from '../support/disk-faults.js';
import { deploy } from '../support/homes.js';
import { filesIn, tempFolder } from '../support/projects.js';
import { assertFailure, run } from '../support/running.js';
import { LOOK, packShop } from '../support/shop.js';
import { onMounts } from '../support/system.js';

const filesOf = (version) => ({
  '.gitignore': 'state/',
  [`state/seed-${version}.txt`]: `seed ${version}`,
  ...Object.fromEntries(
    ['CURRENT', 'MANIFEST-000002', `00000${version}.log`].map((name) => [`data/index/${name}`, `index ${version}`]),
  ),
});
const [first, second, moved] = [
  await packShop(1, { files: filesOf(1) }),
  await packShop(2, { files: filesOf(2) }),
  await packShop(2, { files: filesOf(2), place: 'apps/shop' }),
];
const WORK = `sh('true', { cwd: '.' }), fs.appendFileSync('data/changes.txt', ' and an order'), fs.unlinkSync('data/constant.txt'),
  fs.writeFileSync('build/client/photo.jpg', 'photo'), fs.writeFileSync('build/page.html', 'rendered')`;
// What the app reads, and what a program reads.
const STATE = `[${LOOK}, sh('cat data/rates.db data/index/* data/alternates.txt'), require('dep')]`;

function copyOf(home, archive) {
  const folder = tempFolder();
  fs.cpSync(home.folder, folder, { recursive: true, verbatimSymlinks: true });
  const copy = deploy(archive, folder);
  copy.place.home = home.place.home;
  return copy;
}

/** The page that was rendered and the newer seed may or may not have been got to. */
function withoutTraces([files, ...rest]) {
  const { 'build/page.html': page, 'state/seed-2.txt': seed = 'seed 2', ...others } = files;
  assert.ok(['rendered', 'page 1'].includes(page) && seed === 'seed 2');
  return [others, ...rest];
}

for (const [name, next, env, kinds] of [
  ['a release', second, {}, ['kill', 'full']],
  ['an unpacked release', second, { BOOTPACK_MODE: 'unpacked' }, ['kill', 'full']],
  ['a release whose project has moved', moved, {}, ['kill']],
]) {
  for (const kind of kinds) {
    const fault = kind === 'kill' ? 'is killed' : 'fills the disk';
    test(`${name} that ${fault} at any change is completed by the next start, or undone by the release before`, (t) => {
      const before = deploy(first);
      before.ask(WORK, { env });
      const stateOf = (home) => home.askAloud(STATE, { env }).answer;
      const [old, expected] = [first, next].map((archive) => stateOf(copyOf(before, archive)));
      assert.deepEqual(
        ['data/changes.txt', 'build/client/photo.jpg', 'build/page.html', 'data/constant.txt', 'state/seed-1.txt'].map(
          (file) => expected[0][file],
        ),
        ['changes 1 and an order', 'photo', 'page 2', undefined, 'seed 1'],
      );
      assert.deepEqual(expected.slice(1), [`rates 2${'index 2'.repeat(3)}alternates 0`, 'dep@2.0.0']);

      const changes = Number(
        /changes: (\d+)/.exec(copyOf(before, next).askAloud('0', faultAt(kind, -1, env)).stderr)[1],
      );
      t.diagnostic(`${changes} changes`);
      for (let at = 0; at < changes; at++) {
        const home = copyOf(before, next);
        const result = run(home.archive, { ...home.place, ...faultAt(kind, at, env), args: ['0'] });
        if (kind === 'kill') assert.equal(result.status, 'SIGKILL');
        else if (result.status !== 0) assertFailure(result, 'BOOTPACK_BAD_HOME', /ENOSPC/);
        const back = copyOf(home, first);
        assert.deepEqual({ at, state: stateOf(home) }, { at, state: expected });
        assert.deepEqual({ at, state: withoutTraces(stateOf(back)) }, { at, state: withoutTraces(old) });
        for (const { folder, at: pathOf } of [home, back]) {
          const pages = filesIn(folder).filter((file) => /page\.html(\.\d+)?$/.test(file));
          assert.ok(
            pages.some((file) => fs.readFileSync(pathOf(file), 'utf8') === 'rendered'),
            `at ${at}`,
          );
        }
      }
    });
  }
}

test('on a disk that is really full, a release fails, and the one before still starts', onMounts.options, () => {
  const folder = tempFolder();
  const script = `cd ${folder} && node ${first} "$WORK" >/dev/null && { cat /dev/zero >filler 2>/dev/null; node ${second} 0;
    node ${first} "$LOOK"; rm filler; node ${second} "$LOOK" 2>/dev/null; }`;
  const { stdout, stderr } = onMounts.run({ [folder]: 'size=1m' }, script, {
    env: { WORK, LOOK, BOOTPACK_HOME: folder },
  });
  assert.match(stderr, /^error: cannot ready the home .*ENOSPC.*BOOTPACK_BAD_HOME.*\n.*\n$/);
  const seen = stdout.trim().split('\n').map(JSON.parse);
  assert.deepEqual(
    seen.map((files) => [files['build/page.html'], files['data/rates.db'], files['build/client/photo.jpg']]),
    [
      ['rendered', 'rates 1', 'photo'],
      ['page 2', 'rates 2', 'photo'],
    ],
  );
});
