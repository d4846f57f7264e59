import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { buildSync } from 'esbuild';
import { REPOSITORY } from './installs.js';
import { tempFolder } from './projects.js';

/** A module with everything that some TypeScript files export, for tests of what the API does not show. */
export function bundleSource(...files) {
  const outfile = path.join(tempFolder(), 'source.mjs');
  const contents = files.map((file) => `export * from './${file}';`).join('');
  const banner = {
    js: `import { createRequire as makeRequire } from 'node:module'; const require = makeRequire(import.meta.url);`,
  };
  buildSync({
    stdin: { contents, resolveDir: REPOSITORY },
    bundle: true,
    platform: 'node',
    format: 'esm',
    mainFields: ['module', 'main'],
    banner,
    outfile,
  });
  return outfile;
}

export const importSource = (...files) => import(pathToFileURL(bundleSource(...files)));
