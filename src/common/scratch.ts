import { once } from 'node:events';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { BootPackError, messageOf } from '../../launcher/base/errors.ts';
import { upwardsFrom } from './paths.ts';

/** Temporary folders that last as long as one build, and are removed even if the process exits in the middle. */
export class Scratch {
  readonly #folders: string[] = [];
  readonly #stop = new AbortController();

  readonly remove = (): void => {
    this.#stop.abort();
    process.off('exit', this.remove);
    for (const folder of this.#folders.splice(0)) fs.rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
  };

  folder(): string {
    if (this.#folders.length === 0) process.on('exit', this.remove);
    const folder = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'boot-pack-work-')));
    this.#folders.push(folder);
    return folder;
  }

  /** An empty npm project that uses the registry settings in force at `settingsFrom`. */
  npmProject(settingsFrom: string, json: object = {}): string {
    const folder = this.folder();
    fs.writeFileSync(path.join(folder, 'package.json'), JSON.stringify({ private: true, ...json }));
    const npmrc = [...upwardsFrom(settingsFrom)]
      .map((above) => path.join(above, '.npmrc'))
      .find((file) => fs.existsSync(file));
    if (npmrc) fs.copyFileSync(npmrc, path.join(folder, '.npmrc'));
    return folder;
  }

  /** `what` completes "npm could not …". What to install is in package.json, so no user's text reaches a shell. */
  async npmInstall(folder: string, flags: string[], what: string): Promise<void> {
    const args = ['install', '--no-audit', '--no-fund', '--loglevel=error', '--global=false', ...flags];
    // Run from an npm script, these would point npm at the calling project.
    const env = Object.fromEntries(
      Object.entries(process.env).filter(([name]) => !/^npm_config_(local_prefix|prefix|workspaces?)$/i.test(name)),
    );
    // On Windows npm is a .cmd file, which Node starts only through a shell.
    const { default: spawn } = await import('cross-spawn');
    const npm = spawn('npm', args, {
      cwd: folder,
      env,
      signal: this.#stop.signal,
      stdio: ['ignore', 'ignore', 'pipe'],
    });
    let stderr = '';
    npm.stderr!.setEncoding('utf8').on('data', (text) => (stderr += text));
    const failure = await once(npm, 'close').then(
      ([status, signal]) => status !== 0 && `it ended with ${signal ?? status}`,
      messageOf,
    );
    if (!failure) return;
    const lines = stderr.split('\n').map((line) => line.replace(/^npm (error|ERR!) ?/, '').trim());
    const causes = lines.filter((line) => line && !line.startsWith('A complete log')).slice(0, 3);
    throw new BootPackError(
      'BOOTPACK_NPM_FAILED',
      `npm could not ${what}: ${causes.join('; ') || failure}`,
      'Check the name and version, and that npm is installed and reaches its registry.',
    );
  }
}
