// Data that a release could lose: in build output, behind links, packed as a seed, or at a path that has moved.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { build } from '../../dist/index.cjs';
import { deploy, EVALUATOR, packService } from '../support/homes.js';
import { filesIn, link, project, snapshot, tempFolder, writeFiles } from '../support/projects.js';
import { needs, pack, run, testOnEachNode } from '../support/running.js';
import { FIRST_FORM, FIRST_FORM_MEMBER, LOOK, packShop, shopData, shopProject } from '../support/shop.js';
import { onMounts } from '../support/system.js';

const [first, second] = [await packShop(1), await packShop(2)];
const [member, movedMember] = [
  await packShop(1, { place: 'apps/shop' }),
  await packShop(2, { place: 'services/store' }),
];
const UNPACKED = { BOOTPACK_MODE: 'unpacked' };
const COPY_OUT = "sh('true', { cwd: '.' })";
const upload = (name) =>
  `fs.mkdirSync('${path.dirname(name)}', { recursive: true }), fs.writeFileSync('${name}', 'uploaded')`;
const uploaded = (...names) => Object.fromEntries(names.map((name) => [name, 'uploaded']));

test('uploads in build output stay, and each file that was written over a packed one there is kept aside', () => {
  const home = deploy(first);
  home.ask(`${upload('build/client/a.jpg')}, fs.writeFileSync('build/page.html', 'one')`);
  const seen = home.release(second).askWarned(/set aside in .*: build\/page\.html \[/, LOOK);
  assert.deepEqual(seen, { ...shopData(2), ...uploaded('build/client/a.jpg') });
  home.ask("fs.writeFileSync('build/page.html', 'two')");
  home.release(first).askWarned(/SET_ASIDE/, '0');
  const aside = home.at('.bootpack/set-aside');
  const texts = filesIn(aside).map((name) => [name, fs.readFileSync(path.join(aside, name), 'utf8')]);
  assert.deepEqual(Object.fromEntries(texts), { 'build/page.html': 'one', 'build/page.html.1': 'two' });
});

test('a release leaves all behind a link as it is, and its own files answer in place of copies there', () => {
  const disk = writeFiles({ 'ledger.csv': 'accounts' });
  const home = deploy(first, writeFiles({ build: link(disk), data: link(tempFolder()) }));
  const env = { BOOTPACK_HOME: home.folder };
  home.ask(`${COPY_OUT}, fs.writeFileSync('build/client/same.css', 'own')`, { env });
  const before = [disk, home.at('data/')].map(snapshot);
  const code = "['build/page.html', 'build/ledger.csv', 'build/client/same.css', 'data/changes.txt'].map(read)";
  for (const start of [home.release(second).askWarned.bind(null, /changes data\/rates\.db, but/), home.ask]) {
    assert.deepEqual(start(code, { env }), ['page 2', 'accounts', 'own', 'changes 2']);
  }
  assert.deepEqual([disk, home.at('data/')].map(snapshot), before);
  assert.equal(home.ask("sh('cat data/changes.txt')", { env }), 'changes 2');
});

test(
  "a release leaves a mount point alone, even in a framework's cache and from the same disk",
  onMounts.options,
  async () => {
    const [one, two] = await Promise.all(
      ['one', 'two'].map((page) =>
        packService({ '.next/required-server-files.json': {}, '.next/server/page.html': page }),
      ),
    );
    const [folder, bound] = [writeFiles({ '.next/cache/': '', '.next/server/bound/': '' }), tempFolder()];
    const names = "['.next/cache/a', '.next/server/bound/b', '.next/server/c']";
    const script = `mount --bind ${bound} ${folder}/.next/server/bound && node ${one} "$WRITE" && node ${two} "$LOOK"`;
    const env = {
      BOOTPACK_HOME: folder,
      WRITE: `${names}.forEach((name) => fs.writeFileSync(name, ''))`,
      LOOK: `${names}.map(fs.existsSync)`,
    };
    const { stdout, stderr } = onMounts.run({ [`${folder}/.next/cache`]: 'size=1m' }, script, { env });
    assert.equal(stdout, 'null\n[true,true,false]\n');
    assert.match(stderr, /^warning: set aside in .*: \.next\/server\/c \[BOOTPACK_SET_ASIDE\]\n$/);
  },
);

test("packed data that git ignores is the app's once it is served, and what may be generated is still updated", async () => {
  const release = (files) => packService({ '.gitignore': 'uploads/\nversion.txt\ndist/', ...files });
  const packed = (text) => ({ 'uploads/a': text, 'version.txt': text, 'dist/page.html': text });
  const look = "['uploads/a', 'version.txt', 'dist/page.html'].map((name) => codeOf(() => read(name)))";
  const home = deploy(await release(packed('one')));
  assert.deepEqual(home.ask(look), ['one', 'one', 'one']);
  assert.deepEqual(home.release(await release(packed('two'))).askWarned(/changes uploads\/a, but/, look), [
    'one',
    'two',
    'two',
  ]);
  assert.deepEqual(home.release(await release({})).ask(look), ['one', 'two', 'ENOENT']);
});

test('a journal is not packed without its database, and a database that loses its journal is warned of', async () => {
  const files = {
    'index.js': '',
    'a.db': '',
    'a.db-wal': 'rows',
    'gone.sqlite-journal': 'rows',
    'my-journal': 'a diary',
  };
  const without = (exclude) => build({ project: project(files, { bootpack: { exclude } }) });
  const lone = await without('*.db');
  assert.deepEqual([lone.files, lone.warnings], [3, []]);
  assert.match(lone.notes.join(), /a\.db-wal is left out, as its database is.*gone\.sqlite-journal is left out/);
  assert.deepEqual(
    (await without('*-wal')).warnings.map(({ code }) => code),
    ['BOOTPACK_JOURNAL_LEFT_OUT'],
  );
});

testOnEachNode('a job shares the home of its server, whichever of the two is released first', async (node, t) => {
  const jobOf = (version) => pack(shopProject(version), { script: 'job' });
  const home = deploy(first);
  const server = await home.keepRunning(t, { node });
  await server.ask(`${COPY_OUT}, fs.writeFileSync('build/page.html', 'rendered')`);
  for (const version of [1, 2]) {
    fs.copyFileSync(await jobOf(version), home.at('job.zip'));
    const args = [`fs.appendFileSync('log.txt', read('data/changes.txt') + sh('cat top.txt'))`];
    const { status, stderr } = run(home.at('job.zip'), { ...home.place, node, args });
    // The server's page and database are those of version 1.
    assert.deepEqual([status, stderr.match(/BOOTPACK_\w+/g)], [0, version === 1 ? null : ['BOOTPACK_RELEASE_HIDDEN']]);
  }
  const code =
    "[read('build/page.html'), codeOf(() => fs.writeFileSync('build/more', '')), read('top.txt'), read('log.txt')]";
  assert.deepEqual(await server.ask(code), ['rendered', 'done', 'top 1', 'changes 1top 1changes 2top 2']);
  assert.equal(home.ask("read('build/page.html')", { node }), 'rendered');
});

test('data stays where it is, and is found, wherever the project moves in its repository', () => {
  const home = deploy(first);
  const replaceWhole = (text) => `fs.writeFileSync('top.tmp', '${text}'), fs.renameSync('top.tmp', 'top-store.json')`;
  home.ask(`${COPY_OUT}, ${upload('data/a')}, ${replaceWhole('one')}, fs.unlinkSync('data/constant.txt')`);
  const expected = (version, store, ...names) => {
    const { 'data/constant.txt': removed, ...packed } = shopData(version);
    assert.ok(removed);
    return { ...packed, ...uploaded(...names), 'top-store.json': store };
  };
  assert.deepEqual(home.release(member).ask(LOOK), expected(1, 'one', 'data/a'));
  home.ask(`${upload('data/b')}, ${upload('state/c')}, ${replaceWhole('two')}`);
  assert.deepEqual(home.release(movedMember).ask(LOOK), expected(2, 'two', 'data/a', 'data/b', 'state/c'));
  assert.deepEqual(filesIn(home.at('data')), ['a', 'b']);
  home.ask("fs.unlinkSync('top-store.json')");
  assert.deepEqual(home.release(second).ask("[read('state/c'), fs.existsSync('top-store.json')]"), ['uploaded', false]);
});

for (const [name, old, next] of [
  ['standing alone', FIRST_FORM, first],
  ['that has joined a workspace', FIRST_FORM, member],
  ['that has left its workspace', FIRST_FORM_MEMBER, first],
  ['that has moved in its workspace', FIRST_FORM_MEMBER, await packShop(1, { place: 'services/store' })],
]) {
  test(`a project ${name} rolls back to a released archive, and forward again, with all its data`, () => {
    for (const env of next === first && old === FIRST_FORM ? [{}, UNPACKED] : [{}]) {
      const home = deploy(old);
      const names = [];
      home.ask("fs.unlinkSync('data/constant.txt')", { env });
      for (const [turn, version] of [0, 1, 0, 1].entries()) {
        const { 'data/constant.txt': removed, ...packed } = shopData(version);
        assert.deepEqual(
          [removed, home.release([old, next][version]).ask(LOOK, { env })],
          ['constant', { ...packed, ...uploaded(...names) }],
        );
        names.push(`data/${turn}`, `build/client/${turn}.jpg`);
        home.ask([COPY_OUT, ...names.slice(-2).map(upload)].join(), { env });
      }
    }
  });
}

test('uploads that a released archive has moved away with the build output come back', () => {
  const home = deploy(first);
  home.ask(upload('build/client/a.jpg'));
  home.release(FIRST_FORM).askWarned(/BOOTPACK_OUTPUT_MOVED/, upload('build/client/b.jpg'));
  assert.deepEqual(home.release(second).ask(LOOK), {
    ...shopData(2),
    ...uploaded('build/client/a.jpg', 'build/client/b.jpg'),
  });
  assert.deepEqual(fs.readdirSync(home.folder).sort(), ['.bootpack', 'app.bootpack.zip', 'build']);
});

test('a home is updated rightly after cp, tar, rsync and git have restored it', needs('rsync', 'git'), () => {
  const git = 'git -c user.name=a -c user.email=a@example.com';
  for (const [env, restore] of [
    [{}, 'cp -r ./. "$0"'],
    [UNPACKED, 'tar -c . | tar -xm -C "$0"'],
    [{}, 'rsync -rl ./ "$0"'],
    [UNPACKED, `git init -q && git add -A && ${git} commit -qm backup && git clone -q . "$0"`],
  ]) {
    const [home, folder] = [deploy(first), tempFolder()];
    home.ask(`${COPY_OUT}, ${upload('data/a')}`, { env });
    execFileSync('sh', ['-c', restore, folder], { cwd: home.folder });
    assert.deepEqual(deploy(second, folder).ask(LOOK), { ...shopData(2), ...uploaded('data/a') });
  }
});

testOnEachNode('unpacked, a file is removed only if the app or its child was seen to remove it', async (node) => {
  const names = ['sync', 'callback', 'promise', 'renamed', 'by-child', 'by-later-child', 'by-hand'];
  const files = Object.fromEntries([...names, 'folder/a'].map((name) => [`data/${name}`, '']));
  const home = deploy(await pack(project({ 'index.js': EVALUATOR, ...files })));
  const code = `fs.unlinkSync('data/sync'), fs.unlink('data/callback', () => {}), fs.promises.rm('data/promise'), sh('rm data/by-child'),
    fs.renameSync('data/renamed', 'elsewhere'), fs.rmSync('data/folder', { recursive: true }), void cp.exec('rm data/by-later-child')`;
  home.ask(code, { node, env: UNPACKED });
  fs.rmSync(home.at('data/by-hand'));
  for (const env of [UNPACKED, {}]) assert.deepEqual(home.ask("fs.readdirSync('data')", { node, env }), ['by-hand']);
});

test("a renamed package in the same home does not take the old name's copies for data", async () => {
  const home = deploy(await packService({ 'page.txt': 'one' }));
  home.ask(COPY_OUT);
  home.release(await packService({ 'page.txt': 'two' }, { name: 'renamed' }));
  assert.equal(home.ask("read('page.txt')", { env: { BOOTPACK_HOME: home.folder } }), 'two');
});
