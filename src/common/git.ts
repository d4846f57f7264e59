import { execFileSync } from 'node:child_process';

/** By the prefix of npm's short form, as in "github:owner/name". */
export const GIT_HOSTS: Record<string, string> = {
  github: 'github.com',
  gitlab: 'gitlab.com',
  bitbucket: 'bitbucket.org',
  gist: 'gist.github.com',
};

/** Undefined where git is not installed, or has nothing to say of the folder. */
export function askGit(folder: string, ...args: string[]): string | undefined {
  try {
    // A monitor is a program that the checkout names, and a build runs none.
    const options = { cwd: folder, encoding: 'utf8', stdio: 'pipe', maxBuffer: Infinity } as const;
    return execFileSync('git', ['--no-optional-locks', '-c', 'core.fsmonitor=false', ...args], options);
  } catch (error) {
    if (error instanceof Error && 'status' in error) return undefined;
    throw error;
  }
}
