// Whatever earlier runs have left in the start-up cache, a run gives what plain Node gives. FUZZ_SEED varies the runs.
import assert from 'node:assert/strict';
import path from 'node:path';
import { dependency, filesIn, project, seeded, tempFolder, writeFiles } from '../support/projects.js';
import { output, packHomeless, testOnEachNode } from '../support/running.js';

const SEED = Number(process.env.FUZZ_SEED ?? 11);
const ROUNDS = 12;

const HOOKS = `
  const Module = require('module');
  const around = (owner, name, hook) => {
    const original = owner[name];
    owner[name] = function (...args) { return hook((...given) => original.apply(this, given), ...args); };
  };
  const swap = (request) => request.replace('./word.js', './other.js');
  const hooks = {
    compile: () => around(Module.prototype, '_compile', (next, source, ...rest) => next(source.replace("'word'", "'wOrd'"), ...rest)),
    resolve: () => around(Module, '_resolveFilename', (next, request, ...rest) => next(swap(request), ...rest)),
    findPath: () => around(Module, '_findPath', (next, request, ...rest) => next(swap(request), ...rest)),
    extension: () => { require.extensions['.conf'] = (module) => (module.exports = 'conf'); },
    register: () => Module.registerHooks?.({ resolve: (request, context, next) => next(swap(request), context) }),
  };
  module.exports = (name) => hooks[name]?.();`;

const folder = project(
  {
    'index.js': `
      if (process.argv[2] === 'where') return console.log(__dirname);
      require('./hooks.js')(process.env.OWN_HOOK);
      const attempt = (request) => { try { return require(request); } catch (error) { return error.code; } };
      const requests = ['./word.js', './either', 'settings', 'dual', '#mode', process.cwd() + '/local.js'];
      const seen = requests.map(attempt);
      import('./module.mjs').then((module) => console.log(JSON.stringify([...seen, ...module.default])));`,
    'hooks.js': HOOKS,
    'module.mjs': "import dual from 'dual'; import mode from '#mode'; export default [dual, mode];",
    'word.js': "module.exports = 'word';",
    'other.js': "module.exports = 'other';",
    'either.conf': '',
    'either/index.js': "module.exports = 'folder';",
    'staging/settings.js': "module.exports = 'staging';",
    'production/settings.js': "module.exports = 'production';",
    ...dependency(
      'dual',
      { exports: { special: './special.js', default: './index.js' } },
      { 'special.js': "module.exports = 'special';" },
    ),
  },
  { imports: { '#mode': { special: './other.js', default: './word.js' } } },
);
const archive = await packHomeless(folder);

const outside = writeFiles({
  'hooks.js': HOOKS,
  'agent.js': "require('./hooks.js')(process.env.AGENT_HOOK);",
  'conditions.env': 'NODE_OPTIONS=--conditions=special',
  'one/local.js': "module.exports = 'one';",
  'two/local.js': "module.exports = 'two';",
  'two/settings.js': "module.exports = 'outside';",
});
const HOOK_NAMES = ['compile', 'resolve', 'findPath', 'extension', 'register'];

/** Most runs share their flags, and so one cache file: that is where a stale answer would come from. */
function variation({ pick, below }) {
  const seldom = (items) => (below(4) === 0 ? pick(items) : undefined);
  const agent = seldom(HOOK_NAMES);
  return {
    cwd: path.join(outside, pick(['one', 'two', '.'])),
    flags: seldom([['--conditions=special'], [`--env-file=${outside}/conditions.env`], ['--preserve-symlinks']]),
    searchPath: pick(['staging', 'production', `${outside}/two`, 'absent']),
    env: {
      OWN_HOOK: pick([undefined, pick(HOOK_NAMES)]),
      AGENT_HOOK: agent,
      NODE_OPTIONS: agent && `--require ${outside}/agent.js`,
    },
  };
}

testOnEachNode(`environment, hooks, flags and working directory can change between runs, seed ${SEED}`, (node) => {
  const [random, home] = [seeded(SEED), tempFolder()];
  const root = output(archive, { node, home, args: ['where'] });
  const outcomes = new Set();
  for (let round = 0; round < ROUNDS; round++) {
    const { searchPath, env, ...options } = variation(random);
    const result = (file, base, more) =>
      output(file, { node, home, ...options, env: { ...env, NODE_PATH: path.resolve(base, searchPath), ...more } });
    const expected = result(path.join(folder, 'index.js'), folder);
    const setting = { round, searchPath, env, ...options };
    assert.deepEqual(
      { setting, on: result(archive, root), off: result(archive, root, { NODE_DISABLE_COMPILE_CACHE: '1' }) },
      { setting, on: expected, off: expected },
    );
    outcomes.add(expected);
  }
  assert.ok(outcomes.size > ROUNDS / 2);
  assert.ok(filesIn(home).some((name) => name.includes('/start-')));
});

testOnEachNode('no hook is skipped by a cache that was filled without it', (node) => {
  const home = tempFolder();
  const [unhooked] = [1, 2].map(() => output(archive, { node, home }));
  for (const name of HOOK_NAMES) {
    const expected = output(path.join(folder, 'index.js'), { node, env: { OWN_HOOK: name } });
    assert.equal(output(archive, { node, home, env: { OWN_HOOK: name } }), expected, name);
  }
  assert.equal(output(archive, { node, home }), unhooked);

  const preloading = { node, home, flags: ['--require', `${outside}/agent.js`] };
  for (let round = 0; round < 2; round++) output(archive, preloading);
  assert.match(output(archive, { ...preloading, env: { AGENT_HOOK: 'compile' } }), /^\["wOrd"/);
  assert.match(output(archive, { ...preloading, env: { AGENT_HOOK: 'resolve' } }), /^\["other"/);
});
