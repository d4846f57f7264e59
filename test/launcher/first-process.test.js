// As process 1, where the kernel drops every signal that has no handler.
import assert from 'node:assert/strict';
import path from 'node:path';
import { test } from 'node:test';
import { extract } from '../../dist/index.cjs';
import { NODES } from '../support/nodes.js';
import { project, tempFolder } from '../support/projects.js';
import { pack } from '../support/running.js';
import { asFirstProcess } from '../support/system.js';

const files = {
  'index.js': `eval(process.env.SETUP ?? '');
    process.on('exit', () => console.error('exit listener'));
    setInterval(() => {}, 1000);
    console.log(process.pid, process.listenerCount('SIGTERM'));`,
};
const archive = await pack(project(files));
const { destination, entry } = await extract(archive, { destination: tempFolder(), launcher: true });
const flagged = await pack(project(files, { bootpack: { nodeOptions: '--stack-size=900' } }));
const options = { ...asFirstProcess.options, timeout: 60_000 };

for (const node of NODES) {
  const started = async (t, command, env) => {
    const app = asFirstProcess.start(t, command, { node, env });
    return { ...app, firstLine: await app.nextLine() };
  };

  test(`signals end an app that has no handler, and it sees no listener (Node ${node.major})`, options, async (t) => {
    const ways = [
      ['SIGTERM', 143, [node.binary, archive]],
      ['SIGINT', 130, [archive]],
      ['SIGHUP', 129, [node.binary, archive]],
      ['SIGTERM', 143, [node.binary, path.join(destination, entry)]],
    ];
    for (const [signal, status, command] of ways) {
      const app = await started(t, command);
      app.kill(signal);
      assert.deepEqual([app.firstLine, await app.ended], ['1 0', { status, stderr: '' }]);
    }
    // Node is started a second time, in its own place or as a child.
    for (const [file, env] of [[flagged], [archive, { BOOTPACK_MODE: 'unpacked' }]]) {
      const app = await started(t, [node.binary, file], env);
      app.kill('SIGTERM');
      assert.deepEqual(await app.ended, { status: 143, stderr: '' });
    }
  });

  test(`an app's own handlers decide, for as long as it has them (Node ${node.major})`, options, async (t) => {
    const withSetup = (SETUP) => started(t, [node.binary, archive], { SETUP });
    const graceful = await withSetup(
      "process.on('SIGTERM', (name) => setTimeout(() => process.exit(name.length), 50))",
    );
    graceful.kill('SIGTERM');
    assert.deepEqual([graceful.firstLine, await graceful.ended], ['1 1', { status: 7, stderr: 'exit listener\n' }]);

    const patient = await withSetup("process.once('SIGTERM', () => console.log('once'))");
    patient.kill('SIGTERM');
    assert.equal(await patient.nextLine(), 'once');
    patient.kill('SIGTERM');
    assert.equal((await patient.ended).status, 143);

    const resending = await withSetup(
      "process.once('SIGINT', () => (process.kill(process.pid, 'SIGINT'), console.error('went on')))",
    );
    resending.kill('SIGINT');
    assert.deepEqual(await resending.ended, { status: 130, stderr: '' });
  });
}

test('an app that runs as a child and is killed does not look like a success', options, async (t) => {
  const piped = await pack(project(files, { scripts: { start: 'node index.js 2>&1' } }));
  const app = asFirstProcess.start(t, [process.execPath, piped], {
    env: { SETUP: "process.kill(process.pid, 'SIGKILL')" },
  });
  assert.equal((await app.ended).status, 137);
});
