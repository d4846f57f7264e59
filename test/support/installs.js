// Whatever the tests install from npm is installed once, and kept between runs.
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import spawn from 'cross-spawn';

export const REPOSITORY = path.resolve(import.meta.dirname, '../..');

// Not under the repository, whose package.json and node_modules would be above every install.
export const INSTALLS = path.join(fs.realpathSync(os.tmpdir()), `boot-pack-test-installs-${os.userInfo().username}`);

/** `npm test` sets variables that would point a nested npm at this repository. */
export const npmEnvironment = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^npm_(config_local_prefix|package_|lifecycle_)/.test(name)),
);

export function npm(args, cwd) {
  const { error, status, stdout, stderr } = spawn.sync('npm', [...args, '--no-audit', '--no-fund'], {
    cwd,
    env: npmEnvironment,
    encoding: 'utf8',
  });
  if (status !== 0) throw error ?? new Error(`npm ${args.join(' ')} failed: ${stderr}`);
  return stdout;
}

function installOnce(files, args) {
  const folder = path.join(
    INSTALLS,
    createHash('sha256')
      .update(JSON.stringify([files, args]))
      .digest('hex')
      .slice(0, 16),
  );
  if (fs.existsSync(folder)) return folder;
  fs.mkdirSync(INSTALLS, { recursive: true });
  const draft = fs.mkdtempSync(`${folder}-`);
  for (const [name, text] of Object.entries(files)) fs.writeFileSync(path.join(draft, name), text);
  npm(args, draft);
  try {
    fs.renameSync(draft, folder);
  } catch {
    // Another test file was faster.
    fs.rmSync(draft, { recursive: true });
  }
  return folder;
}

/** The node_modules that results from installing these packages. */
export function installed(dependencies, ...flags) {
  return path.join(
    installOnce({ 'package.json': JSON.stringify({ dependencies }) }, ['install', '--ignore-scripts', ...flags]),
    'node_modules',
  );
}

/** Copies a project that has a lockfile, with its packages installed. */
export function copyInstalled(source, destination) {
  fs.cpSync(source, destination, { recursive: true, filter: (file) => path.basename(file) !== 'node_modules' });
  const files = ['package.json', 'package-lock.json'].map((name) => [
    name,
    fs.readFileSync(path.join(source, name), 'utf8'),
  ]);
  const modules = path.join(installOnce(Object.fromEntries(files), ['ci', '--ignore-scripts']), 'node_modules');
  fs.cpSync(modules, path.join(destination, 'node_modules'), { recursive: true, verbatimSymlinks: true });
  return destination;
}
