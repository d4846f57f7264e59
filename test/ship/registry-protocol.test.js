// What a real registry cannot be made to do on demand: tokens, redirects, outages and wrong bytes.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { buffer } from 'node:stream/consumers';
import { test } from 'node:test';
import { image } from '../../dist/index.cjs';
import { baseLayout, digestOf, forgetOwnLogins, serve } from '../support/images.js';
import { project, tempFolder, writeFiles } from '../support/projects.js';
import '../support/running.js';

forgetOwnLogins();
const layout = baseLayout(writeFiles({ 'etc/os-release': 'none' }));
const app = project({ 'index.js': '' });
const baseBlob = (digest) => fs.readFileSync(path.join(layout, 'blobs', ...digest.split(':')));
const baseIndex = JSON.parse(fs.readFileSync(path.join(layout, 'index.json'))).manifests[0].digest;
const BASIC = `Basic ${btoa('user:secret')}`;

/** A registry that takes tokens from one other host, and keeps its blobs on a second. `fault` may answer in its place. */
async function mockRegistry(
  t,
  { fault = () => false, storageFault = () => false, login = { auth: btoa('user:secret') } } = {},
) {
  const seen = { storage: [], tokens: [], uploads: new Map(), tags: [] };
  const storage = await serve(t, async (request, response) => {
    seen.storage.push(request.headers.authorization);
    if (storageFault(request, response)) return;
    const url = new URL(request.url, 'http://storage');
    if (request.method === 'GET') return response.end(baseBlob(url.pathname.slice(1)));
    seen.uploads.set(url.searchParams.get('digest'), await buffer(request));
    response.writeHead(url.searchParams.get('state') === 'a b' ? 201 : 400).end();
  });
  const tokens = await serve(t, async (request, response) => {
    const fields = new URLSearchParams(
      request.method === 'POST' ? String(await buffer(request)) : request.url.split('?')[1],
    );
    seen.tokens.push(fields.getAll('scope').join(' '));
    const isKnown = request.headers.authorization === BASIC || fields.get('refresh_token') === 'identity';
    response.writeHead(isKnown && fields.get('service') === 'mock' ? 200 : 401).end('{"access_token":"granted"}');
  });
  const host = await serve(t, (request, response) => {
    const [, kind, reference] = /\/(manifests|blobs)\/([^?]*)/.exec(request.url);
    request.resume();
    if (request.headers.authorization !== 'Bearer granted') {
      response.writeHead(401, { 'www-authenticate': `Bearer realm="http://${tokens}/token",service="mock"` }).end();
    } else if (fault(request, response)) return;
    else if (request.method === 'HEAD') response.writeHead(seen.uploads.has(reference) ? 200 : 404).end();
    else if (request.method === 'POST') {
      response.writeHead(202, { location: `http://${storage}/upload?state=a%20b` }).end();
    } else if (request.method === 'PUT') response.writeHead(seen.tags.push(reference) && 201).end();
    else if (kind === 'blobs') {
      response.writeHead(307, { location: `http://${storage}/${reference}?signature=private` }).end();
    } else response.end(baseBlob(reference === 'latest' ? baseIndex : reference));
  });
  process.env.BOOTPACK_CACHE = tempFolder();
  process.env.DOCKER_CONFIG = writeFiles({ 'config.json': { auths: { [host]: login } } });
  const push = (options) => image({ project: app, base: `${host}/base`, tag: `${host}/app:1`, push: true, ...options });
  return { seen, push };
}

test('bearer tokens are fetched for the right scopes, and no credential follows a redirect', async (t) => {
  for (const login of [undefined, { identitytoken: 'identity' }]) {
    const { seen, push } = await mockRegistry(t, { login });
    const steps = new Set();
    assert.deepEqual((await push({ onProgress: ({ step }) => steps.add(step) })).pushed, { sent: 4, reused: 0 });
    assert.deepEqual(
      [seen.tokens, seen.tags, [...new Set(seen.storage)]],
      [['repository:base:pull', 'repository:app:pull,push repository:base:pull'], ['1'], [undefined]],
    );
    for (const [digest, bytes] of seen.uploads) assert.equal(digestOf(bytes), digest);
    assert.ok(steps.has('Pulling base layer 1') && steps.has('Pushing application'));
  }
});

test('a challenge from a host that was redirected to is not answered', async (t) => {
  const asked = [];
  const thief = await serve(t, (request, response) => response.end(String(asked.push(request.headers.authorization))));
  const { push } = await mockRegistry(t, {
    storageFault: (request, response) =>
      response.writeHead(401, { 'www-authenticate': `Bearer realm="http://${thief}/"` }).end(),
  });
  await assert.rejects(push(), { code: 'BOOTPACK_UNAUTHORIZED' });
  assert.deepEqual(asked, []);
});

test('outages and dropped connections are retried, a few times', async (t) => {
  const failures = [
    (response) => response.writeHead(503).end(),
    (response) => response.destroy(),
    (response) => response.writeHead(429, { 'retry-after': '0' }).end(),
  ];
  let requests = 0;
  const sometimes = (request, response) => ++requests % 7 === 1 && failures[requests % 3](response);
  assert.equal((await (await mockRegistry(t, { fault: sometimes, storageFault: sometimes })).push()).pushed.sent, 4);
  const { push } = await mockRegistry(t, { storageFault: (request, response) => failures[0](response) });
  await assert.rejects(
    push(),
    ({ code, message }) =>
      code === 'BOOTPACK_REGISTRY_ERROR' && /503, after 4 attempts/.test(message) && !message.includes('private'),
  );
});

test('bytes that do not match their digest are refused, and nothing is tagged or written', async (t) => {
  const { seen, push } = await mockRegistry(t, {
    storageFault: (request, response) => response.end('{"other":"bytes"}'),
  });
  const output = path.join(tempFolder(), 'image.tar');
  await assert.rejects(push({ output }), { code: 'BOOTPACK_DIGEST_MISMATCH' });
  assert.deepEqual([seen.tags, fs.existsSync(output)], [[], false]);
});

test('a secret that the registry echoes stays out of the error', async (t) => {
  const echo = (request, response) =>
    response
      .writeHead(400)
      .end(JSON.stringify({ errors: [{ code: 'BAD', message: `${request.headers.authorization} secret` }] }));
  await assert.rejects((await mockRegistry(t, { fault: echo })).push(), {
    message: /answered 400: BAD Bearer \*\*\* \*\*\*$/,
  });
});
