// The ways to a registry, and what it may answer: credentials, challenges, refusals, TLS, proxies and the cache.
import assert from 'node:assert/strict';
import { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import net from 'node:net';
import path from 'node:path';
import { buffer } from 'node:stream/consumers';
import { beforeEach, test } from 'node:test';
import { cleanCache, image } from '../../dist/index.cjs';
import { baseLayout, certificate, digestOf, forgetOwnLogins, openTarball, serve } from '../support/images.js';
import { filesIn, overwrite, project, tempFolder, writeFiles } from '../support/projects.js';
import { needs } from '../support/running.js';

const layout = baseLayout(writeFiles({ 'etc/os-release': 'none' }), { config: { Env: ['NODE_VERSION=24.1.0'] } });
const baseDigest = JSON.parse(fs.readFileSync(path.join(layout, 'index.json'))).manifests[0].digest;
const app = project({ 'index.js': '' });
const AUTH = btoa('user:secret');
const loginFor = (key, auth = AUTH) => ({ auths: { [key]: { auth } } });

beforeEach(() => {
  forgetOwnLogins();
  process.env.BOOTPACK_CACHE = tempFolder();
});

/** Has the base, and takes every push. `special` may answer first. */
function registry(t, special = () => false, tls = undefined) {
  const answer = async (request, response) => {
    const reply = (status, body, headers) =>
      response.writeHead(status, headers).end(body?.constructor === Object ? JSON.stringify(body) : body);
    if (special(Object.assign(request, { body: await buffer(request) }), reply)) return;
    const [, wanted] = /\/base\/\w+\/(latest|sha256:\w+)$/.exec(request.url) ?? [];
    const digest = wanted === 'latest' ? baseDigest : wanted;
    if (digest) {
      reply(200, fs.readFileSync(path.join(layout, 'blobs', ...digest.split(':'))), {
        'docker-content-digest': digest,
      });
    } else reply({ POST: 202, PUT: 201 }[request.method] ?? 404, '', { location: '/upload' });
  };
  return serve(t, answer, tls);
}

const push = (host, options) =>
  image({ project: app, base: `oci:${layout}`, tag: `${host}/team/app:1`, push: true, ...options });
const failureOf = (promise) =>
  promise.then(
    () => 'no failure',
    ({ code, message, remedy }) => `${code} ${message} | ${remedy}`,
  );
const errors = (code, message) => ({ errors: [{ code, message }] });
const needsPassword = ({ headers }, reply) =>
  headers.authorization !== `Basic ${AUTH}` && reply(401, '', { 'www-authenticate': 'Basic realm="test"' });

test("a refusal comes with the server's own reason, and a remedy that fits it", async (t) => {
  const cases = [
    [/./, 403, errors('DENIED', 'quota exceeded'), /UNAUTHORIZED.*403.*: DENIED quota exceeded \|(?!.*login)/],
    [/manifests/, 400, errors('TAG_INVALID', 'it is immutable'), /REGISTRY_ERROR.*: TAG_INVALID it is immutable/],
    [
      /./,
      429,
      errors('TOOMANYREQUESTS', 'pull limit'),
      /wait 21600 s: TOOMANYREQUESTS pull limit \| .*limits requests/,
    ],
    [/upload\?/, 413, '<html><title>Entity Too Large</title></html>', /413: Entity Too Large \|/],
    [/uploads/, 402, 'pay\nfirst', /402: pay first \|/],
    [
      /token/,
      400,
      { error: 'invalid_grant', error_description: 'expired' },
      /UNAUTHORIZED.*: invalid_grant expired \|/,
    ],
  ];
  for (const [where, status, body, expected] of cases) {
    const host = await registry(t, ({ url, headers }, reply) => {
      if (url.startsWith('/token')) {
        return where.source === 'token' ? reply(status, body) : reply(200, { token: 'granted' });
      }
      if (!headers.authorization) {
        return reply(401, '', { 'www-authenticate': `Bearer realm="http://${headers.host}/token"` });
      }
      return where.test(url) && reply(status, body, { 'retry-after': '21600' });
    });
    writeFiles({ 'config.json': loginFor(host) }, process.env.DOCKER_CONFIG);
    assert.match(await failureOf(push(host)), expected);
  }
});

test('of several challenges, in one header or many, one that can be met is answered', async (t) => {
  const bearer = 'bearer  service="a, \\"b\\"" , REALM="http://HOST/token"';
  const cases = [
    [`Negotiate YWJj==, Basic realm="x, Bearer realm=y", ${bearer}`, 'Bearer granted'],
    [['Negotiate', bearer, 'Basic realm="other"'], 'Bearer granted'],
    [['Bearer realm="http://HOST/token"', 'Basic realm="x"'], `Basic ${AUTH}`],
  ];
  for (const [challenges, accepted] of cases) {
    const host = await registry(t, ({ url, headers }, reply) => {
      const service = new URL(url, 'http://host').searchParams.get('service');
      if (url.startsWith('/token')) return reply(service === 'a, "b"' ? 200 : 401, { token: 'granted' });
      const offered = [challenges].flat().map((each) => each.replace('HOST', headers.host));
      return headers.authorization !== accepted && reply(401, '', { 'www-authenticate': offered });
    });
    process.env.DOCKER_AUTH_CONFIG = JSON.stringify(loginFor(host));
    assert.equal(await failureOf(push(host)), 'no failure');
  }
});

test("a token service that refuses the base's scope still gives one for the push", async (t) => {
  const host = await registry(t, ({ url, headers }, reply) => {
    if (url.startsWith('/token')) return reply(url.match(/scope=/g).length > 1 ? 403 : 200, { token: 'granted' });
    return (
      !headers.authorization && reply(401, '', { 'www-authenticate': `Bearer realm="http://${headers.host}/token"` })
    );
  });
  assert.deepEqual((await push(host, { base: `${host}/base` })).pushed, { sent: 4, reused: 0 });
});

test("credentials come from Podman's files and from variables too", async (t) => {
  const host = await registry(t, needsPassword);
  const wrong = { auth: btoa('user:wrong') };
  const namespaced = { auths: { [host]: wrong, [`${host}/te`]: wrong, [`${host}/team`]: { auth: AUTH } } };
  const utf16 = Buffer.from(`\uFEFF${JSON.stringify(loginFor(host))}`, 'utf16le');
  const stale = { DOCKER_CONFIG: writeFiles({ 'config.json': { auths: { [host]: wrong } } }) };
  for (const variables of [
    { XDG_RUNTIME_DIR: writeFiles({ 'containers/auth.json': namespaced }) },
    {
      XDG_CONFIG_HOME: writeFiles({ 'containers/auth.json': utf16 }),
      DOCKER_AUTH_CONFIG: JSON.stringify(loginFor('other')),
    },
    { ...stale, REGISTRY_AUTH_FILE: path.join(writeFiles({ file: loginFor(host) }), 'file') },
    { ...stale, DOCKER_AUTH_CONFIG: JSON.stringify(loginFor(`https://${host}`, btoa('user:secret\n'))) },
  ]) {
    forgetOwnLogins();
    Object.assign(process.env, variables);
    assert.equal(await failureOf(push(host)), 'no failure');
  }
  forgetOwnLogins();
  writeFiles({ 'containers/auth.json': loginFor(`${host}/others`) }, process.env.XDG_RUNTIME_DIR);
  assert.match(await failureOf(push(host)), /no credentials for it were found/);
  process.env.DOCKER_AUTH_CONFIG = '{ secret';
  assert.match(await failureOf(push(host)), /^BOOTPACK_BAD_CREDENTIALS DOCKER_AUTH_CONFIG cannot be read as JSON \|/);
});

test("a registry that takes only Docker's media types gets those", async (t) => {
  const manifests = [];
  const host = await registry(t, ({ url, body }, reply) => {
    if (!url.includes('/manifests/')) return false;
    return body.includes('vnd.oci.') ? reply(415, errors('UNSUPPORTED', 'no')) : !manifests.push(body);
  });
  const { digest, notes } = await push(host, { platforms: ['linux-x64', 'linux-arm64'] });
  assert.deepEqual([manifests.length, digest], [3, digestOf(manifests[2])]);
  assert.match(notes.join(), /refused OCI's media types/);
  assert.equal((await push(host, { platforms: ['linux-x64', 'linux-arm64'], format: 'docker' })).digest, digest);
  assert.match(await failureOf(push(host, { format: 'oci' })), /415: UNSUPPORTED no/);
});

test('a private authority is trusted only when it is named', needs('openssl'), async (t) => {
  const tls = certificate();
  const host = await registry(t, undefined, tls);
  assert.match(await failureOf(push(host)), /BAD_CERTIFICATE.*self.signed.*--registry-ca/);
  assert.match(await failureOf(push(host, { registryCa: tls.keyFile })), /BAD_CERTIFICATE.*holds no certificate/);
  await push(host, { registryCa: tls.certFile });
  await push(host, { insecureRegistry: host });
  const der = { 'index.js': '', 'ca.cer': new X509Certificate(tls.cert).raw };
  await push(host, { project: project(der, { bootpack: { image: { registryCa: 'ca.cer' } } }) });

  const mutual = await registry(t, undefined, { ...tls, ca: tls.cert, requestCert: true });
  const files = { 'ca.crt': tls.cert, 'client.cert': tls.cert, 'client.key': tls.key };
  writeFiles(files, path.join(process.env.DOCKER_CONFIG, 'certs.d', mutual));
  await push(mutual);

  const foreign = certificate('DNS:localhost');
  assert.match(
    await failureOf(push(await registry(t, undefined, foreign), { registryCa: foreign.certFile })),
    /BAD_CERTIFICATE/,
  );
});

/** Leads every name to loopback, so that a registry can have one that is not this machine's. */
async function startProxy(t) {
  const seen = [];
  const isKnown = ({ headers }) => headers['proxy-authorization'] === `Basic ${btoa('me:p@ss')}`;
  const server = http.createServer((request, response) => {
    if (!isKnown(request)) return response.writeHead(407).end();
    const { port, pathname, search } = new URL(request.url);
    seen.push(request.method);
    const options = {
      host: '127.0.0.1',
      port,
      path: pathname + search,
      method: request.method,
      headers: request.headers,
    };
    request.pipe(http.request(options, (answer) => answer.pipe(response.writeHead(answer.statusCode, answer.headers))));
  });
  server.on('connect', (request, socket) => {
    if (!isKnown(request)) return socket.end('HTTP/1.1 407 Who\r\n\r\n');
    seen.push('CONNECT');
    const far = net.connect(request.url.split(':')[1], '127.0.0.1', () => socket.write('HTTP/1.1 200 OK\r\n\r\n'));
    for (const end of [far, socket]) end.on('error', () => (far.destroy(), socket.destroy()));
    socket.pipe(far).pipe(socket);
  });
  t.after(() => server.close());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return { seen, host: `127.0.0.1:${server.address().port}` };
}

test('proxies are used as the variables say', needs('openssl'), async (t) => {
  const [tls, proxy] = [certificate(), await startProxy(t)];
  const [secure, plain] = [await registry(t, undefined, tls), await registry(t)];
  const named = (host) => host.replace('127.0.0.1', 'registry.test');
  const methodsFor = async (host, options) => {
    proxy.seen.length = 0;
    await push(host, { registryCa: tls.certFile, ...options });
    return [...new Set(proxy.seen)].join();
  };
  process.env.HTTPS_PROXY = process.env.http_proxy = `me:p%40ss@${proxy.host}`;
  assert.equal(await methodsFor(named(secure)), 'CONNECT');
  assert.equal(await methodsFor(secure), 'CONNECT');
  assert.match(await failureOf(push(named(plain))), /not TLS.*--insecure-registry registry\.test:\d+/);
  assert.equal(await methodsFor(named(plain), { insecureRegistry: named(plain) }), 'CONNECT,HEAD,POST,PUT');
  for (const exempt of ['*', 'other, 127.0.0.1', '10.0.0.0/8,127.0.0.0/8', secure]) {
    process.env.NO_PROXY = exempt;
    assert.equal(await methodsFor(secure), '');
  }
  process.env.NO_PROXY = '127.0.0.1:1,::1,try.test';
  assert.equal(await methodsFor(secure), 'CONNECT');

  process.env.HTTPS_PROXY = `http://me:wrong@${proxy.host}`;
  assert.match(await failureOf(push(named(secure))), /^BOOTPACK_BAD_PROXY the proxy [\d.:]+ answered 407/);
  process.env.HTTPS_PROXY = `socks5://me:wrong@${proxy.host}`;
  assert.match(await failureOf(push(named(secure))), /^BOOTPACK_BAD_PROXY HTTPS_PROXY is not(?!.*wrong)/);
});

test('a base is pulled once, a pinned one needs no registry, and damage in the cache changes nothing', async (t) => {
  const requests = [];
  const host = await registry(t, ({ method }) => !requests.push(method));
  const build = async (base) => {
    requests.length = 0;
    const { output } = await push(host, { base, push: false, output: path.join(tempFolder(), 'image.tar') });
    return [requests.join(), digestOf(fs.readFileSync(output))];
  };
  const [cold, digest] = await build(`${host}/base`);
  assert.equal(cold, 'HEAD,GET,GET,GET,GET');
  assert.deepEqual(await build(`${host}/base`), ['HEAD', digest]);
  const pinned = path.join(tempFolder(), 'image.tar');
  requests.length = 0;
  await push(host, { base: `${host}/base@${baseDigest}`, push: false, output: pinned });
  const name = openTarball(pinned).config.Labels['org.opencontainers.image.base.name'];
  assert.deepEqual([requests, name], [[], `${host}/base@${baseDigest}`]);

  const cache = process.env.BOOTPACK_CACHE;
  for (const name of filesIn(cache).filter((each) => /^image-.*\w{64}$/.test(each))) {
    overwrite(path.join(cache, name), '{}');
  }
  assert.deepEqual(await build(`${host}/base`), [cold, digest]);
  assert.deepEqual(await build(`${host}/base`), ['HEAD', digest]);
  cleanCache();
  assert.deepEqual(filesIn(cache), []);
});
