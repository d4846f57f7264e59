import { execFileSync, spawn } from 'node:child_process';
import { createHash, sign, X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import https from 'node:https';
import path from 'node:path';
import { gzipSync } from 'node:zlib';
import { create, extract } from 'tar';
import { tempFolder, writeFiles } from './projects.js';

export const digestOf = (bytes) => `sha256:${createHash('sha256').update(bytes).digest('hex')}`;

/** An OCI layout tagged "base", whose layers are folders, with an image for each architecture. */
export function baseLayout(roots, { config: runtime, history, architectures = ['amd64', 'arm64'] } = {}) {
  const layout = writeFiles({ 'oci-layout': { imageLayoutVersion: '1.0.0' } });
  const blob = (kind, content) => {
    const bytes = Buffer.isBuffer(content) ? content : Buffer.from(JSON.stringify(content));
    writeFiles({ [`blobs/${digestOf(bytes).replace(':', '/')}`]: bytes }, layout);
    return { mediaType: `application/vnd.oci.image.${kind}`, digest: digestOf(bytes), size: bytes.length };
  };
  const tars = [roots].flat().map((root) => {
    const file = path.join(tempFolder(), 'layer.tar');
    create({ file, cwd: root, sync: true, portable: true }, fs.readdirSync(root));
    return fs.readFileSync(file);
  });
  const layers = tars.map((tar) => blob('layer.v1.tar+gzip', gzipSync(tar, { level: 1 })));
  const manifests = architectures.map((architecture) => {
    const platform = { os: 'linux', architecture };
    const config = blob('config.v1+json', {
      ...platform,
      config: { Env: ['PATH=/usr/local/bin'], Cmd: ['node'], ...runtime },
      history,
      rootfs: { type: 'layers', diff_ids: tars.map(digestOf) },
    });
    return {
      ...blob('manifest.v1+json', {
        schemaVersion: 2,
        mediaType: 'application/vnd.oci.image.manifest.v1+json',
        config,
        layers,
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
export async function serve(t, handler, tls) {
  const server = (tls ? https.createServer(tls, handler) : http.createServer(handler)).listen(0, '127.0.0.1');
  t.after(() => (server.close(), server.closeAllConnections()));
  await once(server, 'listening');
  return `127.0.0.1:${server.address().port}`;
}

/** Debian's docker-registry on loopback, until the test ends. Returns the host and port. */
export async function startRegistry(t, { password, tls, token } = {}) {
  const folder = tempFolder();
  const auth = password ? { htpasswd: { realm: 'test', path: path.join(folder, 'htpasswd') } } : token && { token };
  if (password) execFileSync('htpasswd', ['-Bbc', auth.htpasswd.path, 'user', password], { stdio: 'pipe' });
  writeFiles(
    {
      'config.yml': {
        version: '0.1',
        storage: { filesystem: { rootdirectory: folder } },
        http: { addr: '127.0.0.1:0', tls: tls && { certificate: tls.certFile, key: tls.keyFile } },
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

/** A certificate that is its own authority. It serves as the options of a TLS server. */
export function certificate(names = 'IP:127.0.0.1,DNS:registry.test') {
  const [keyFile, certFile] = ['key.pem', 'cert.pem'].map((name) => path.join(tempFolder(), name));
  const request = `req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=${names}`.split(' ');
  execFileSync('openssl', [...request, '-keyout', keyFile, '-out', certFile], { stdio: 'pipe' });
  return { keyFile, certFile, key: fs.readFileSync(keyFile), cert: fs.readFileSync(certFile) };
}

/** Grants user:secret just the scopes that are asked for. Returns the `token` setting of docker-registry. */
export async function startTokenService(t, tls) {
  const encode = (value) => Buffer.from(JSON.stringify(value)).toString('base64url');
  const header = encode({ typ: 'JWT', alg: 'RS256', x5c: [new X509Certificate(tls.cert).raw.toString('base64')] });
  const grant = (request, response) => {
    if (request.headers.authorization !== `Basic ${btoa('user:secret')}`) {
      return response.writeHead(401).end('{"details":"incorrect username or password"}');
    }
    const scopes = new URL(request.url, 'https://tokens').searchParams.getAll('scope').map((each) => each.split(':'));
    const access = scopes.map(([type, name, actions]) => ({ type, name, actions: actions.split(',') }));
    const now = Math.floor(Date.now() / 1000);
    const signed = `${header}.${encode({ iss: 'test', sub: 'user', aud: 'test', nbf: now - 60, exp: now + 600, access })}`;
    response.end(
      JSON.stringify({ token: `${signed}.${sign('sha256', Buffer.from(signed), tls.key).toString('base64url')}` }),
    );
  };
  return {
    realm: `https://${await serve(t, grant, tls)}/token`,
    service: 'test',
    issuer: 'test',
    rootcertbundle: tls.certFile,
  };
}

/** Makes this process see no credentials, certificates or proxies of the developer's. */
export function forgetOwnLogins() {
  for (const name of Object.keys(process.env)) {
    if (/^((https?|no)_proxy|DOCKER_AUTH_CONFIG|REGISTRY_AUTH_FILE)$/i.test(name)) delete process.env[name];
  }
  for (const name of ['DOCKER_CONFIG', 'XDG_CONFIG_HOME', 'XDG_RUNTIME_DIR']) process.env[name] = tempFolder();
}

/** The configuration in an image's tarball, and its layers unpacked over one another. */
export function openTarball(file) {
  const [folder, root] = [tempFolder(), tempFolder()];
  extract({ file, cwd: folder, sync: true });
  const read = (name) => JSON.parse(fs.readFileSync(path.join(folder, name)));
  const [{ Config, Layers }] = read('manifest.json');
  for (const layer of Layers) extract({ file: path.join(folder, layer), cwd: root, sync: true });
  return { config: read(Config).config, root };
}
