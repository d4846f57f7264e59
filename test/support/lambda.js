// AWS's own runtime client, against a Runtime API on loopback.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import http from 'node:http';
import path from 'node:path';
import { text } from 'node:stream/consumers';
import { installed } from './installs.js';
import { THIS_NODE } from './nodes.js';
import { writeFiles } from './projects.js';

const LAMBDA_FLAGS = ['--no-experimental-require-module', '--no-experimental-detect-module'];
const FUNCTION = {
  AWS_LAMBDA_FUNCTION_NAME: 'test',
  AWS_LAMBDA_FUNCTION_VERSION: '1',
  AWS_LAMBDA_FUNCTION_MEMORY_SIZE: '128',
  AWS_LAMBDA_LOG_GROUP_NAME: 'test',
  AWS_LAMBDA_LOG_STREAM_NAME: 'test',
};

// Its transport is an addon that has to be compiled with libcurl. This does the same three requests.
const TRANSPORT = `
  const Module = require('module');
  const api = 'http://' + process.env.AWS_LAMBDA_RUNTIME_API + '/2018-06-01/runtime/invocation/';
  const post = (end) => (id, body) => void fetch(api + id + end, { method: 'POST', body });
  const next = async () => {
    const response = await fetch(api + 'next');
    return { bodyJson: await response.text(), headers: Object.fromEntries(response.headers) };
  };
  const load = Module._load;
  Module._load = (request, ...rest) =>
    request.endsWith('rapid-client.node') ? { next, done: post('/response'), error: post('/error') } : load(request, ...rest);`;
const transport = path.join(writeFiles({ 'transport.cjs': TRANSPORT }), 'transport.cjs');

/** Calls a handler once. Gives { result }, or { error } with what the client reports. */
export async function invoke(root, handler, event, node = THIS_NODE) {
  let [report, isAsked] = [undefined, false];
  const reported = new Promise((resolve) => (report = resolve));
  const server = http.createServer(async (request, response) => {
    if (request.method === 'POST') {
      const body = JSON.parse(await text(request));
      report(request.url.endsWith('/response') ? { result: body } : { error: body.errorMessage });
    } else if (!isAsked) {
      isAsked = true;
      response.setHeader('Lambda-Runtime-Aws-Request-Id', '1');
      response.setHeader('Lambda-Runtime-Deadline-Ms', Date.now() + 600_000);
      response.setHeader('Lambda-Runtime-Invoked-Function-Arn', 'arn:aws:lambda:test:0:function:test');
      response.end(JSON.stringify(event));
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const client = path.join(installed({ 'aws-lambda-ric': '4.0.2' }), 'aws-lambda-ric/index.mjs');
  const env = {
    ...FUNCTION,
    AWS_LAMBDA_RUNTIME_API: `127.0.0.1:${server.address().port}`,
    LAMBDA_TASK_ROOT: root,
    _HANDLER: handler,
  };
  const args = [...LAMBDA_FLAGS, '--require', transport, client];
  const child = spawn(node.binary, args, { cwd: root, env, stdio: ['ignore', 'ignore', 'pipe'] });
  const died = text(child.stderr).then((said) => ({ died: said }));
  try {
    return await Promise.race([reported, died]);
  } finally {
    child.kill('SIGKILL');
    server.close();
    server.closeAllConnections();
  }
}
