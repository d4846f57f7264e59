// Web projects, from their start to their first HTTP answer. Each is a folder with a lockfile and a service.json, whose
// `plain` is the command that starts it and whose `get` lists paths.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import net from 'node:net';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { copyInstalled, npmEnvironment } from '../test/support/installs.js';
import { tempFolder } from '../test/support/projects.js';
import { cleanPlace } from '../test/support/running.js';
import { printTable, ratios, WARM_UP_ROUNDS } from './measure.js';
import { buildOn, extracted, inNewFolder } from './starts.js';

const HOST = '127.0.0.1';
const all = (value, ...names) => Object.fromEntries(names.map((name) => [name, value]));
const QUIET = {
  ...all(HOST, 'HOST', 'HOSTNAME', 'FASTIFY_ADDRESS', 'NITRO_HOST'),
  ...all('1', 'NEXT_TELEMETRY_DISABLED', 'NUXT_TELEMETRY_DISABLED', 'ASTRO_TELEMETRY_DISABLED', 'DO_NOT_TRACK'),
  npm_config_update_notifier: 'false',
};

const readJson = (...names) => JSON.parse(fs.readFileSync(path.join(...names), 'utf8'));

async function freePort() {
  const server = net.createServer().listen(0, HOST);
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

async function answerAt(port, url) {
  try {
    const [response] = await once(http.get({ host: HOST, port, path: url, agent: false }), 'response');
    await response.toArray();
    return response.statusCode;
  } catch (error) {
    if (error.code === 'ECONNREFUSED') return undefined;
    throw error;
  }
}

async function timeToAnswer({ command: [file, ...args], env, ...place }, url) {
  const PORT = await freePort();
  const options = cleanPlace({ ...place, env: { ...QUIET, ...env, PORT } });
  const start = performance.now();
  const app = spawn(file, args, { ...options, detached: true, stdio: 'ignore' });
  const ended = once(app, 'exit');
  let status;
  while (app.exitCode === null && !(status = await answerAt(PORT, url))) await sleep(3);
  const ms = performance.now() - start;
  if (!(status < 400)) throw new Error(`${file} gave ${status ?? `exit status ${app.exitCode}`}`);
  // The start-up cache is saved after three seconds.
  if (place.lingers) await sleep(4500);
  process.kill(-app.pid, 'SIGKILL');
  await ended;
  return ms;
}

async function contendersFor(source, node) {
  const folder = copyInstalled(source, tempFolder());
  const PATH = [path.join(folder, 'node_modules/.bin'), path.dirname(node.binary), process.env.PATH].join(
    path.delimiter,
  );
  execFileSync('npm', ['run', 'build', '--if-present'], {
    cwd: folder,
    env: { ...npmEnvironment, ...QUIET, PATH },
    stdio: 'pipe',
  });
  const { plain = 'npm start' } = readJson(source, 'service.json');
  const script = readJson(folder, 'package.json').scripts?.[/^npm (?:run )?(\S+)$/.exec(plain)?.[1]] ?? plain;
  const archive = buildOn(node, folder);
  const trained = buildOn(node, folder, ['--train'], { ...QUIET, PORT: await freePort() });
  const image = await extracted(trained, node);
  const first = (file) => () => {
    const copy = inNewFolder(file);
    return { node, command: [copy], cwd: path.dirname(copy) };
  };
  const [plainHome, warmHome] = [tempFolder(), tempFolder()];
  return {
    plain: () => ({ node, command: ['sh', '-c', `exec ${script}`], cwd: folder, home: plainHome, env: { PATH } }),
    first: first(archive),
    'first, trained': first(trained),
    'image, trained': () => ({ node, command: image.command, cwd: image.folder }),
    warm: (round) => ({ node, command: [archive], cwd: path.dirname(archive), home: warmHome, lingers: round === -1 }),
  };
}

export async function services({ servicesFolder, nodes: [node], rounds }) {
  if (!fs.existsSync(servicesFolder)) return console.log(`\nNo services are timed: there is no ${servicesFolder}.`);
  const rows = {};
  for (const name of fs.readdirSync(servicesFolder)) {
    const source = path.join(servicesFolder, name);
    const [request] = readJson(source, 'service.json').get;
    const contenders = await contendersFor(source, node);
    const times = Object.fromEntries(Object.keys(contenders).map((each) => [each, []]));
    for (let round = -WARM_UP_ROUNDS; round < rounds; round++) {
      for (const [each, contender] of Object.entries(contenders)) {
        const ms = await timeToAnswer(contender(round), request.path ?? request);
        if (round >= 0) times[each].push(ms);
      }
    }
    rows[name] = ratios(times);
  }
  printTable(`Time to the first answer over the plain project's, Node ${node.major}`, rows);
}
