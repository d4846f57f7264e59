// A packed Express server beside a plain one, each answering requests for static files on loopback.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import path from 'node:path';
import { copyInstalled, REPOSITORY } from '../test/support/installs.js';
import { seeded, tempFolder, writeFiles } from '../test/support/projects.js';
import { cleanPlace, pack } from '../test/support/running.js';
import { printTable } from './measure.js';

const REQUESTS = 100_000;
const TURNS = 10;
const CONNECTIONS = 16;

const SERVER = `
  const express = require('express');
  const server = express().use(express.static(__dirname + '/public')).listen(0, '127.0.0.1', () => process.send(server.address().port));
  process.on('message', () => {
    gc();
    const { heapUsed, external } = process.memoryUsage();
    process.send({ memory: (heapUsed + external) / 1e6, descriptors: require('fs').readdirSync('/proc/self/fd').length });
  });`;

async function startServer(node, file) {
  const child = spawn(node.binary, ['--expose-gc', file], {
    ...cleanPlace({ node }),
    stdio: ['ignore', 'inherit', 'inherit', 'ipc'],
  });
  const [port] = await once(child, 'message');
  const agent = new http.Agent({ keepAlive: true, maxSockets: CONNECTIONS });
  return { child, port, agent, ms: 0, usage: async () => (child.send(''), (await once(child, 'message'))[0]) };
}

async function request({ port, agent }, [name, expected]) {
  const [response] = await once(http.get({ host: '127.0.0.1', port, agent, path: `/${name}` }), 'response');
  const body = Buffer.concat(await response.toArray());
  if (response.statusCode !== 200 || !body.equals(expected)) throw new Error(`a wrong answer for ${name}`);
}

async function load(server, files, count) {
  const start = performance.now();
  let sent = 0;
  await Promise.all(
    Array.from({ length: CONNECTIONS }, async () => {
      while (sent < count) await request(server, files[sent++ % files.length]);
    }),
  );
  return performance.now() - start;
}

export async function serve({ nodes }) {
  const random = seeded(1);
  const files = Array.from({ length: 50 }, (_, i) => [
    `${i}.txt`,
    Buffer.from(random.bytes(random.pick([200, 2000, 10_000, 50_000])).toString('hex')),
  ]);
  const folder = writeFiles(
    { 'server.js': SERVER },
    copyInstalled(path.join(REPOSITORY, 'fixtures/hello-express'), tempFolder()),
  );
  for (const [name, content] of files) fs.writeFileSync(path.join(folder, 'public', name), content);
  const archive = await pack(folder);
  const rows = {};
  for (const node of nodes) {
    const [plain, packed] = [await startServer(node, path.join(folder, 'server.js')), await startServer(node, archive)];
    try {
      for (const server of [plain, packed]) await load(server, files, REQUESTS / TURNS);
      const before = await packed.usage();
      for (let turn = 0; turn < TURNS; turn++) {
        for (const server of [plain, packed]) server.ms += await load(server, files, REQUESTS / TURNS);
      }
      // Idle connections close, so each count is taken just after the same load.
      const after = await packed.usage();
      console.log(
        `\nNode ${node.major}: descriptors ${before.descriptors} before and ${after.descriptors} after; memory ${before.memory.toFixed(1)} MB and ${after.memory.toFixed(1)} MB`,
      );
      rows[`Node ${node.major}`] = { 'plain ms': plain.ms, throughput: plain.ms / packed.ms };
    } finally {
      for (const { child } of [plain, packed]) child.kill();
    }
  }
  printTable(`${REQUESTS} requests for static files, over plain node`, rows);
}
