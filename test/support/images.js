import { execFileSync, spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import path from 'node:path';
import { gzipSync } from 'node:zlib';
import { create } from 'tar';
import { tempFolder, writeFiles } from './projects.js';

export const digestOf = (bytes) => `sha256:${createHash('sha256').update(bytes).digest('hex')}`;

/** An OCI layout tagged "base", whose one layer is a folder, with an image for each architecture. */
export function baseLayout(root, architectures = ['amd64', 'arm64']) {
  const layout = writeFiles({ 'oci-layout': { imageLayoutVersion: '1.0.0' } });
  const blob = (kind, content) => {
    const bytes = Buffer.isBuffer(content) ? content : Buffer.from(JSON.stringify(content));
    writeFiles({ [`blobs/${digestOf(bytes).replace(':', '/')}`]: bytes }, layout);
    return { mediaType: `application/vnd.oci.image.${kind}`, digest: digestOf(bytes), size: bytes.length };
  };
  const file = path.join(tempFolder(), 'layer.tar');
  create({ file, cwd: root, sync: true, portable: true }, fs.readdirSync(root));
  const tar = fs.readFileSync(file);
  const layer = blob('layer.v1.tar+gzip', gzipSync(tar, { level: 1 }));
  const manifests = architectures.map((architecture) => {
    const platform = { os: 'linux', architecture };
    const config = blob('config.v1+json', {
      ...platform,
      config: { Env: ['PATH=/usr/local/bin'], Cmd: ['node'] },
      rootfs: { type: 'layers', diff_ids: [digestOf(tar)] },
    });
    return {
      ...blob('manifest.v1+json', {
        schemaVersion: 2,
        mediaType: 'application/vnd.oci.image.manifest.v1+json',
        config,
        layers: [layer],
      }),
      platform,
    };
  });
  const index = blob('index.v1+json', {
    schemaVersion: 2,
    mediaType: 'application/vnd.oci.image.index.v1+json',
    manifests,
  });
  return writeFiles(
    {
      'index.json': {
        schemaVersion: 2,
        manifests: [{ ...index, annotations: { 'org.opencontainers.image.ref.name': 'base' } }],
      },
    },
    layout,
  );
}

/** A root file system with nothing but this Node and its shared libraries. */
export function rootWithNode() {
  const root = tempFolder();
  const libraries = execFileSync('ldd', [process.execPath], { encoding: 'utf8' }).match(/\/\S+/g);
  for (const [from, to] of [[process.execPath, 'usr/local/bin/node'], ...libraries.map((file) => [file, file])]) {
    fs.cpSync(fs.realpathSync(from), path.join(root, to));
  }
  return root;
}

/** Serves on loopback until the test ends. Returns the host and port. */
export async function serve(t, handler) {
  const server = http.createServer(handler).listen(0, '127.0.0.1');
  t.after(() => (server.close(), server.closeAllConnections()));
  await once(server, 'listening');
  return `127.0.0.1:${server.address().port}`;
}

/** Debian's docker-registry on loopback, until the test ends. Returns the host and port. */
export async function startRegistry(t, { password } = {}) {
  const folder = tempFolder();
  const auth = password && { htpasswd: { realm: 'test', path: path.join(folder, 'htpasswd') } };
  if (auth) execFileSync('htpasswd', ['-Bbc', auth.htpasswd.path, 'user', password], { stdio: 'pipe' });
  writeFiles(
    {
      'config.yml': {
        version: '0.1',
        storage: { filesystem: { rootdirectory: folder } },
        http: { addr: '127.0.0.1:0' },
        auth,
      },
    },
    folder,
  );
  const child = spawn('docker-registry', ['serve', path.join(folder, 'config.yml')], {
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  t.after(() => child.kill());
  return new Promise((resolve, reject) => {
    let log = '';
    child.on('error', reject).on('exit', () => reject(new Error(log)));
    child.stderr.on('data', (data) => {
      const host = /listening on (127\.0\.0\.1:\d+)/.exec((log += data))?.[1];
      if (host) resolve(host);
    });
  });
}
