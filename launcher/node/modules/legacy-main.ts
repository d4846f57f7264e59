import path from 'node:path';
import { isFile } from '../../base/fs.ts';
import { internal } from '../internals.ts';
import { wrap } from '../wrap.ts';
import { IS_FILE, type LoaderView } from './loader-view.ts';

const SUFFIXES = ['', '.js', '.json', '.node', '/index.js', '/index.json', '/index.node'];

/** The file that importing a package with no `exports` leads to. */
export function legacyMain(folder: string, main: string | undefined, isThere = isFile): string | undefined {
  const fromMain = main === undefined ? [] : SUFFIXES.map((suffix) => main + suffix);
  return [...fromMain, 'index.js', 'index.json', 'index.node']
    .map((candidate) => path.resolve(folder, candidate))
    .find((file) => isThere(file));
}

/**
 * Node probes the disk for a package's `main` in a native function, which Node 22 and 24 keep where it cannot be
 * wrapped. So the importer of a bare package name is shown an `exports` that names the same file.
 */
export function serveLegacyMain(view: LoaderView): void {
  wrap(internal('internal/modules/package_json_reader'), 'read', (read) => (file, context) => {
    const config = read(file, context);
    const isBareName = typeof context?.specifier === 'string' && /^(@[^/]+\/)?[^/]+$/.test(context.specifier);
    if (!isBareName || !context.base || config.exports != null || view.kindOf(file) === undefined) return config;
    const folder = path.dirname(file);
    const main = legacyMain(folder, config.main, (candidate) => {
      const kind = view.kindOf(candidate);
      return kind === undefined ? isFile(candidate) : kind === IS_FILE;
    });
    if (!main) return config;
    const segments = path.relative(folder, main).split(path.sep);
    if (segments.includes('..') || segments.includes('node_modules')) {
      // `exports` cannot say this, so Node is given the real files to probe.
      for (const needed of [file, main]) view.makeReal(needed);
      return config;
    }
    return { ...config, exports: `./${segments.map(encodeURIComponent).join('/')}` };
  });
}
