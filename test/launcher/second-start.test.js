// Flags and variables that Node reads as it starts: when that takes a second start, and what the app keeps through it.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import fs from 'node:fs';
import { test } from 'node:test';
import { EVALUATOR } from '../support/homes.js';
import { project, writeFiles } from '../support/projects.js';
import { cleanPlace, output, pack, run, start, testOnEachNode } from '../support/running.js';

const HEAP = '--max-old-space-size=200';
const packStart = (flags, files, json) =>
  pack(project({ 'index.js': EVALUATOR, ...files }, { scripts: { start: `node ${flags} index.js` }, ...json }));
const ask = (archive, code, options) => JSON.parse(output(archive, { ...options, args: [code] }));

const limited = await packStart(HEAP);
const HAS_LIMIT = "require('v8').getHeapStatistics().heap_size_limit < 500e6";
const outside = writeFiles({
  'count.js': "require('fs').writeSync(1, 'start ');",
  secret: 'from descriptor 3',
  // As pm2 does it: the primary owns the socket, and a container loads the app as its main module.
  'primary.js': `
    const cluster = require('cluster');
    cluster.setupPrimary({ exec: __dirname + '/container.js', args: [process.argv[3]] });
    cluster.fork({ APP: process.argv[2] }).on('listening', function ({ port }) {
      require('net').connect(port, '127.0.0.1').on('data', (data) => console.log(String(data))).on('end', () => this.kill());
    });`,
  'container.js': "require('module')._load((process.argv[1] = process.env.APP), null, true);",
});
const COUNTING = ['--require', `${outside}/count.js`];

/** With a channel to its parent, the app runs as a child on every Node. */
async function supervised(t, node, code, options) {
  const args = [`setTimeout(() => { throw Error('forgotten'); }, 60_000); ${code}; process.pid`];
  const app = start(t, limited, { node, args, stdio: ['pipe', 'pipe', 'pipe', 'ipc'], ...options });
  assert.notEqual(Number(await app.nextLine()), app.child.pid);
  return app;
}

testOnEachNode('flags that a running Node can switch on need no second start', async (node) => {
  const archive = await packStart('--no-warnings --no-deprecation --dns-result-order=ipv4first --enable-source-maps');
  const code = `process.emitWarning('unseen');
    [process.noDeprecation, require('dns').getDefaultResultOrder(), process.sourceMapsEnabled]`;
  assert.equal(output(archive, { node, flags: COUNTING, args: [code] }), 'start [true,"ipv4first",true]');
});

testOnEachNode('nor does a flag that is in force already, or that the user gives another value', (node) => {
  const starts = (flags, env) => output(limited, { node, env, flags: [...COUNTING, ...flags], args: [HAS_LIMIT] });
  assert.equal(starts([]), 'start start true');
  assert.equal(starts([], { NODE_OPTIONS: HEAP }), 'start true');
  assert.equal(starts(['--max-old-space-size=900']), 'start false');
});

testOnEachNode("inherited descriptors, and systemd's claim on them, reach the app", async (node, t) => {
  const fd = fs.openSync(`${outside}/secret`);
  t.after(() => fs.closeSync(fd));
  const code = `[read(3), process.env.LISTEN_PID == process.pid, ${HAS_LIMIT}]`;
  const app = start(t, 'LISTEN_PID=$$ exec node "$0" "$1"', {
    node: { binary: '/bin/sh' },
    env: cleanPlace({ node }).env,
    flags: ['-c'],
    args: [limited, code],
    stdio: ['pipe', 'pipe', 'pipe', fd],
  });
  assert.equal(await app.nextLine(), '["from descriptor 3",true,true]');
  assert.deepEqual(await app.ended, { status: 0, stderr: '' });
});

testOnEachNode('a channel keeps its advanced serialization', async (node, t) => {
  const code = "process.on('message', (map) => process.send(map.set('big', 2n)))";
  const { child } = await supervised(t, node, code, { serialization: 'advanced' });
  child.send(new Map([['date', new Date(0)]]));
  assert.deepEqual((await once(child, 'message'))[0], new Map(Object.entries({ date: new Date(0), big: 2n })));
});

testOnEachNode("a cluster's worker stays one, and shares the primary's socket", (node) => {
  const code = `require('net').createServer((socket) => socket.end(JSON.stringify([require('cluster').worker.id, ${HAS_LIMIT}])))
    .listen(0, '127.0.0.1') && 'up'`;
  assert.equal(output(`${outside}/primary.js`, { node, args: [limited, code] }), '"up"\n[1,true]');
});

testOnEachNode('SIGINT reaches the app once, whether it is sent to the process or to its group', async (node, t) => {
  const code = `let count = 0;
    process.on('SIGINT', () => console.log(++count)).on('SIGUSR2', () => process.exit(count))`;
  for (const sign of [1, -1]) {
    const app = await supervised(t, node, code, { detached: true });
    process.kill(sign * app.child.pid, 'SIGINT');
    assert.equal(await app.nextLine(), '1');
    app.child.kill('SIGUSR2');
    assert.deepEqual(await app.ended, { status: 1, stderr: '' });
  }
});

testOnEachNode('the app ends when the process that stands in for it is killed', async (node, t) => {
  const app = await supervised(t, node, '0');
  app.child.kill('SIGKILL');
  // The app holds the output open for as long as it lives.
  assert.deepEqual(await app.ended, { status: 'SIGKILL', stderr: '' });
});

testOnEachNode("the debugger's port is the app's", async (node) => {
  const port = output(
    'net.createServer().listen(0, "127.0.0.1", function () { console.log("" + this.address().port); this.close(); })',
    { flags: ['-e'] },
  );
  const code = `[new URL(require('inspector').url()).port, ${HAS_LIMIT}]`;
  const { stdout } = run(limited, { node, flags: [`--inspect=127.0.0.1:${port}`], args: [code] });
  assert.deepEqual(JSON.parse(stdout), [port, true]);
});

testOnEachNode("Node's variables in an environment file hold, in the app and in its children", async (node) => {
  const files = {
    'app.env': 'NODE_OPTIONS="--conditions=live --require ./early.js"\nNODE_PENDING_DEPRECATION=1\nNODE_NO_WARNINGS=1',
    'early.js': "globalThis.early = 'preloaded';",
    'live.js': "module.exports = 'live';",
    'mock.js': "module.exports = 'mock';",
    'report.js': `process.emitWarning('unseen');
      module.exports = [require('#store'), globalThis.early, process.env.NODE_OPTIONS].join();
      if (require.main === module) console.log(module.exports);`,
  };
  const json = { imports: { '#store': { live: './live.js', default: './mock.js' } } };
  const code = "[require('./report.js'), sh('node report.js', { cwd: __dirname })]";
  const cwd = project({ 'index.js': EVALUATOR, ...files }, json);
  const expected = ask('index.js', code, { node, cwd, flags: ['--env-file=app.env'] });
  assert.match(expected[1], /^live,preloaded/);
  const archive = await packStart('--env-file=app.env', files, json);
  for (const direct of [false, true]) assert.deepEqual(ask(archive, code, { node, direct }), expected);
});

test('node FILE keeps variables whose names a shell would drop', () => {
  assert.equal(ask(limited, "process.env['db.host']", { env: { 'db.host': 'kept' } }), 'kept');
});
