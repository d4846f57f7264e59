// An Express service on its whole way: to docker-registry over TLS with a token service, out through skopeo and umoci,
// and up as process 1 of its own root. The Dockerfile and the Deployment are those of docs/deploying.md.
import assert from 'node:assert/strict';
import { execFile, execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { promisify } from 'node:util';
import { build, image } from '../../dist/index.cjs';
import {
  baseLayout,
  certificate,
  forgetOwnLogins,
  rootWithNode,
  startRegistry,
  startTokenService,
} from '../support/images.js';
import { copyInstalled, REPOSITORY } from '../support/installs.js';
import { project, tempFolder, writeFiles } from '../support/projects.js';
import { needs, pack } from '../support/running.js';
import { asFirstProcess, asNobody } from '../support/system.js';

forgetOwnLogins();
const options = {
  skip:
    needs('docker-registry', 'skopeo', 'umoci', 'openssl').skip || asNobody.options.skip || asFirstProcess.options.skip,
  timeout: 300_000,
};
const skopeo = (...args) => promisify(execFile)('skopeo', ['--insecure-policy', ...args]);
const manual = fs.readFileSync(path.join(REPOSITORY, 'docs/deploying.md'), 'utf8');
const snippet = (language) => new RegExp(`^\`\`\`${language}\n([^\`]*)`, 'm').exec(manual)[1];

const ACCOUNTS = { 'etc/passwd': 'node:x:1000:1000::/home/node:/bin/sh\n', 'etc/group': 'node:x:1000:\n' };
const UPLOADS = `
  app.use('/uploads', express.static('uploads'));
  app.put('/note', express.text(), (request, response) => {
    fs.mkdirSync('uploads', { recursive: true });
    response.json(fs.writeFileSync('uploads/note.txt', request.body));
  });`;

function service() {
  const folder = copyInstalled(path.join(REPOSITORY, 'fixtures/hello-express'), tempFolder());
  fs.appendFileSync(path.join(folder, 'server.js'), UPLOADS);
  return folder;
}

/** As a container runtime would. `volumes` are folders by path, and make the rest read-only. */
async function serveFrom(t, root, { args, cwd, user }, volumes) {
  const mounts = Object.entries({ '/dev': '/dev', ...volumes });
  for (const point of ['/proc', ...mounts.map(([each]) => each)]) fs.mkdirSync(root + point, { recursive: true });
  const script = [
    ...(volumes ? [`mount --bind -o ro ${root} ${root}`] : []),
    `mount -t proc proc ${root}/proc`,
    ...mounts.map(([point, folder]) => `mount --rbind ${folder} ${root}${point}`),
    `exec env -i PORT=0 PATH=/usr/local/bin "$(command -v unshare)" -R ${root} -w ${cwd} -S ${user.uid} -G ${user.gid} "$@"`,
  ];
  const app = asFirstProcess.start(t, ['sh', '-ec', script.join('\n'), 'sh', ...args], { flags: ['--mount'] });
  const origin = /http:\S+/.exec(await app.nextLine())[0];
  const ask = async (page, init) => (await fetch(origin + page, init)).text();
  const stop = async () => {
    app.kill('SIGTERM');
    assert.deepEqual(await app.ended, { status: 143, stderr: '' });
  };
  return { ask, stop };
}

/** Under the Deployment: not root by number, nothing writable but the volumes, and an upload that outlives its pod. */
async function assertRunsInKubernetes(t, root, config, declaredUser) {
  assert.match(snippet('yaml'), /runAsNonRoot: true, readOnlyRootFilesystem: true/);
  assert.match(declaredUser, /^[1-9]\d*(:|$)/);
  const volume = () => {
    const folder = tempFolder();
    fs.chownSync(folder, 0, Number(/fsGroup: (\d+)/.exec(snippet('yaml'))[1]));
    fs.chmodSync(folder, 0o2775);
    return folder;
  };
  const volumes = Object.fromEntries(
    [...snippet('yaml').matchAll(/mountPath: (\S+)/g)].map(([, point]) => [point, volume()]),
  );
  const first = await serveFrom(t, root, config, volumes);
  await first.ask('/note', { method: 'PUT', body: 'kept' });
  await first.stop();
  const second = await serveFrom(t, root, config, volumes);
  assert.equal(await second.ask('/uploads/note.txt'), 'kept');
  await second.stop();
}

test(
  'an image goes through a registry with TLS and tokens, serves as process 1, and stops on SIGTERM',
  options,
  async (t) => {
    const tls = certificate();
    const host = await startRegistry(t, { tls, token: await startTokenService(t, tls) });
    const certificates = writeFiles({ 'ca.crt': tls.cert });
    const base = baseLayout(writeFiles(ACCOUNTS, rootWithNode()), {
      config: { User: 'node' },
      architectures: [{ x64: 'amd64' }[process.arch] ?? process.arch],
    });
    await skopeo(
      'copy',
      `--dest-cert-dir=${certificates}`,
      '--dest-creds=user:secret',
      `oci:${base}:base`,
      `docker://${host}/node:latest`,
    );

    const folder = service();
    const push = (tag, format) =>
      image({
        project: folder,
        base: `${host}/node`,
        tag: `${host}/${tag}`,
        push: true,
        registryCa: tls.certFile,
        format,
      });
    await assert.rejects(push('shop:1'), { code: 'BOOTPACK_UNAUTHORIZED', message: /incorrect username or password/ });
    process.env.DOCKER_AUTH_CONFIG = JSON.stringify({ auths: { [host]: { auth: btoa('user:secret') } } });
    const { pushed, warnings } = await push('shop:1');
    assert.deepEqual([pushed, warnings], [{ sent: 4, reused: 1 }, []]);
    assert.deepEqual((await push('shop:docker', 'docker')).pushed, { sent: 0, reused: 5 });

    const [layout, bundle] = [tempFolder(), path.join(tempFolder(), 'bundle')];
    for (const tag of ['docker', '1']) {
      await skopeo(
        'copy',
        `--src-cert-dir=${certificates}`,
        '--src-creds=user:secret',
        `docker://${host}/shop:${tag}`,
        `oci:${layout}:${tag}`,
      );
    }
    execFileSync('umoci', ['unpack', '--image', `${layout}:1`, bundle]);
    const [root, config] = [
      path.join(bundle, 'rootfs'),
      JSON.parse(fs.readFileSync(path.join(bundle, 'config.json'))).process,
    ];
    const app = await serveFrom(t, root, config);
    assert.match(await app.ask('/'), /Hello, visitor 1/);
    await app.ask('/note', { method: 'PUT', body: 'stored' });
    await app.stop();
    assert.equal(fs.readFileSync(path.join(root, 'app/uploads/note.txt'), 'utf8'), 'stored');

    const { User } = JSON.parse((await skopeo('inspect', '--config', `oci:${layout}:1`)).stdout).config;
    await assertRunsInKubernetes(t, root, config, User);
  },
);

test("the manual's Dockerfile runs under the manual's Deployment", options, async (t) => {
  const dockerfile = snippet('dockerfile');
  const [stage, root] = [path.dirname(await pack(service())), writeFiles(ACCOUNTS, rootWithNode())];
  const instruction = (name) => [...dockerfile.matchAll(new RegExp(`^${name} (.*)`, 'gm'))].map(([, rest]) => rest);
  execFileSync('sh', ['-c', instruction('RUN')[0]], { cwd: stage });
  const cwd = instruction('WORKDIR').at(-1);
  for (const copy of instruction('COPY').slice(1)) {
    fs.cpSync(path.join(stage, /\/build\/(\S+)/.exec(copy)[1]), root + cwd, {
      recursive: true,
      verbatimSymlinks: true,
    });
  }
  const [declaredUser] = instruction('USER');
  const [uid, gid] = declaredUser.split(':');
  await assertRunsInKubernetes(
    t,
    root,
    { args: JSON.parse(instruction('ENTRYPOINT')), cwd, user: { uid, gid } },
    declaredUser,
  );
});

test("a plain zip beyond Lambda's limits is warned of", async () => {
  const warningFor = async (bytes) => {
    const { warnings } = await build({ project: project({ 'model.bin': bytes }), layout: 'plain' });
    return warnings.find(({ code }) => code === 'BOOTPACK_TOO_LARGE_FOR_LAMBDA').message;
  };
  assert.match(await warningFor(randomBytes(51 << 20)), /at most 50 MB as a direct upload/);
  assert.match(await warningFor(Buffer.alloc(251 << 20)), /at most 250 MB unzipped/);
});
