// Which files an import can mean in a TypeScript project, as tsx has it. The launcher and the build must agree.
import type { TypeScriptDescriptor } from './manifest.ts';

const IMPLIED = ['.ts', '.tsx', '.jsx', '.js', '.json'];
const SOURCES: Record<string, string[]> = {
  '.js': ['.ts', '.tsx'],
  '.jsx': ['.tsx'],
  '.mjs': ['.mts'],
  '.cjs': ['.cts'],
};

/** The files to try for a path, in order. */
export function candidatesFor(base: string, separator: string): string[] {
  const extension = /\.(jsx?|[cm]js)$/.exec(base)?.[0];
  const sources = extension ? SOURCES[extension].map((source) => base.slice(0, -extension.length) + source) : [];
  const index = `${base}${base.endsWith(separator) ? '' : separator}index`;
  return [...sources, base, ...[base, index].flatMap((stem) => IMPLIED.map((suffix) => stem + suffix))];
}

/** tsconfig's rule: an exact pattern, else the one with the longest prefix; then `baseUrl`. */
export function aliasTargets(specifier: string, { paths = {}, baseUrl }: TypeScriptDescriptor): string[] {
  if (Object.hasOwn(paths, specifier)) return paths[specifier];
  const [best] = Object.keys(paths)
    .map((pattern) => pattern.split('*'))
    .filter(([prefix, suffix]) => suffix !== undefined && specifier.startsWith(prefix) && specifier.endsWith(suffix))
    .sort((a, b) => b[0].length - a[0].length);
  if (!best) return baseUrl === undefined ? [] : [`${baseUrl}/${specifier}`];
  const middle = specifier.slice(best[0].length, specifier.length - best[1].length);
  return paths[best.join('*')].map((target) => target.replace('*', () => middle));
}
