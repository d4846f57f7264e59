import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { project, tempFolder } from './projects.js';
import { output, pack, run, start } from './running.js';

/** An app that evaluates its argument, or each line of its input, and prints the value as JSON. */
export const EVALUATOR = `
  const fs = require('fs'), cp = require('child_process');
  const read = (file) => fs.readFileSync(file, 'utf8');
  const sh = (command, options) => cp.execSync(command, { encoding: 'utf8', ...options }).trim();
  const codeOf = (action) => { try { return action() ?? 'done'; } catch (error) { return error.code ?? error.message; } };
  const answer = async (code) => console.log(JSON.stringify((await eval(code)) ?? null));
  if (process.argv[2]) answer(process.argv[2]);
  else require('readline').createInterface(process.stdin).on('line', answer);`;

export const packService = (files = {}, json = {}) => pack(project({ 'index.js': EVALUATOR, ...files }, json));

/** A folder that holds an archive, with ways to run it there and to put the next release in its place. */
export function deploy(release, folder = tempFolder()) {
  const archive = path.join(folder, 'app.bootpack.zip');
  const place = { cwd: folder, home: tempFolder() };
  const deployment = {
    folder,
    archive,
    place,
    at: (name) => path.join(folder, name),
    ask: (code, options) => JSON.parse(output(archive, { ...place, args: [code], ...options })),
    /** The answer, and the codes of the warnings that came with it. */
    askAloud(code, options) {
      const { status, stdout, stderr } = run(archive, { ...place, args: [code], ...options });
      assert.equal(status, 0, stderr);
      return { answer: JSON.parse(stdout), warnings: stderr.match(/(?<=\[BOOTPACK_)\w+/g) ?? [], stderr };
    },
    /** For a start that has to give just this warning. */
    askWarned(pattern, code, options) {
      const { answer, warnings, stderr } = deployment.askAloud(code, options);
      assert.match(stderr, pattern);
      assert.equal(warnings.length, 1, stderr);
      return answer;
    },
    release(next) {
      fs.copyFileSync(next, `${archive}.new`);
      fs.renameSync(`${archive}.new`, archive);
      return deployment;
    },
    async keepRunning(t, options) {
      const app = start(t, archive, { ...place, ...options });
      app.ask = async (code) => (
        app.child.stdin.write(`${code.replaceAll('\n', ' ')}\n`),
        JSON.parse(await app.nextLine())
      );
      await app.ask('0');
      return app;
    },
  };
  return deployment.release(release);
}
