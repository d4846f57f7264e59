import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { buildSync } from 'esbuild';
import { REPOSITORY } from './installs.js';
import { tempFolder } from './projects.js';

/** Everything that some TypeScript files export, for tests of what the API does not show. */
export function importSource(...files) {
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
    banner,
    outfile,
  });
  return import(pathToFileURL(outfile));
}
