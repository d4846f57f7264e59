// Makes compiled TypeScript loadable with no launcher: files get JavaScript's names, and imports name them exactly.
import path from 'node:path';
import { parseJson } from '../../launcher/base/errors.ts';
import { someOf } from '../../launcher/base/text.ts';
import type { TypeScriptDescriptor } from '../../launcher/format/manifest.ts';
import { byText } from '../common/in-order.ts';
import type { Notices } from '../common/notices.ts';
import { isRecord } from '../common/package-json.ts';
import { type PlannedFile, textOf, withBytes } from '../files/planned-file.ts';
import { SOURCE } from './compile.ts';
import { type Import, importsIn } from './imports.ts';
import { type Tree, TreeResolver } from './tree-resolver.ts';

const { basename, join } = path.posix;
const ENTRY_FIELDS = ['main', 'module', 'exports', 'imports', 'bin'];
const JSON_ATTRIBUTES = { static: ' with { type: "json" }', dynamic: ', { with: { type: "json" } }', require: '' };

export const javaScriptName = (name: string): string =>
  name.replace(SOURCE, (_all, extension: string) => (/^[cm]/.test(extension) ? `.${extension[0]}js` : '.js'));

/** The compiler leaves its output in memory. A file that it could not compile still has its source. */
const isCompiled = ({ name, source, bytes }: PlannedFile): boolean =>
  SOURCE.test(name) && !source && bytes !== undefined;

/** The new text of each compiled file, and of the project's JavaScript that they or `entries` lead to. */
function withExactImports(resolver: TreeResolver, entries: string[], notices: Notices): Map<string, string> {
  const { files } = resolver;
  const pending = new Set([...[...files.keys()].filter((name) => isCompiled(files.get(name)!)), ...entries]);
  const texts = new Map<string, string>();
  for (const name of pending) {
    const original = textOf(files.get(name)!);
    const imports = importsIn(original);
    if (!imports) {
      const remedy = 'Give each of its imports the whole name of a JavaScript file.';
      notices.warn(
        'BOOTPACK_TYPESCRIPT',
        `the imports of ${name} are left as they are, as it cannot be parsed`,
        remedy,
      );
    }
    const replacementFor = ({ specifier, kind, hasAttributes }: Import): string | undefined => {
      const { file, exact } = resolver.resolve(specifier, name) ?? {};
      if (!file || !exact) return undefined;
      if (/\.[cm]?js$/.test(file) && !file.split('/').includes('node_modules')) pending.add(file);
      const renamed = isCompiled(files.get(file)!) ? javaScriptName(exact) : exact;
      const attributes = file.endsWith('.json') && !hasAttributes ? JSON_ATTRIBUTES[kind] : '';
      if (renamed === specifier && !attributes) return undefined;
      return JSON.stringify(kind === 'require' ? renamed : renamed.replace(/[%#?]/g, encodeURIComponent)) + attributes;
    };
    let text = original;
    for (const each of imports?.toReversed() ?? []) {
      const replacement = replacementFor(each);
      if (replacement) text = text.slice(0, each.start) + replacement + text.slice(each.end);
    }
    if (text !== original || isCompiled(files.get(name)!)) texts.set(name, text);
  }
  return texts;
}

function withJavaScriptEntries(file: PlannedFile): PlannedFile {
  const rename = (value: unknown): unknown => {
    if (typeof value === 'string') return javaScriptName(value);
    if (Array.isArray(value)) return value.map(rename);
    return isRecord(value)
      ? Object.fromEntries(Object.entries(value).map(([key, each]) => [key, rename(each)]))
      : value;
  };
  // Node loads a package whose package.json it does not need, however that looks.
  const json: unknown = parseJson(textOf(file));
  if (!isRecord(json)) return file;
  const renamed = { ...json, ...Object.fromEntries(ENTRY_FIELDS.map((field) => [field, rename(json[field])])) };
  if (JSON.stringify(renamed) === JSON.stringify(json)) return file;
  return withBytes(file, Buffer.from(`${JSON.stringify(renamed, null, 2)}\n`));
}

export interface Renaming {
  descriptor: TypeScriptDescriptor;
  /** The paths of the modules that are started. */
  entries: string[];
  /** The path of the project in the tree. */
  project: string;
  /** Text that may name files, such as the manifest. */
  mentions: string;
  notices: Notices;
}

/** Changes the tree's lists of files. A file that is also named in some other way, as a worker is, keeps its old name too. */
export function renameToJavaScript(tree: Tree, { descriptor, entries, project, mentions, notices }: Renaming): void {
  const resolver = new TreeResolver(tree, descriptor);
  const texts = withExactImports(
    resolver,
    entries.filter((name) => /\.[cm]?js$/.test(name)),
    notices,
  );
  const code = [mentions, ...tree.links.values(), ...texts.values()].join('\n');
  const stillNamed = new Set(code.match(/[^\s"'`/\\]+\.([cm]?ts|[jt]sx)(?=["'`]|$)/gm));
  const replaced: string[] = [];

  for (const { path: place, files } of [{ path: '', files: tree.appFiles }, ...tree.packages]) {
    const compiled = files.filter(isCompiled);
    const ownJson = place ? 'package.json' : join(project, 'package.json');
    const byName = new Map<string, PlannedFile>();
    for (const file of files) {
      const text = texts.get(join(place, file.name));
      if (text !== undefined) byName.set(file.name, withBytes(file, Buffer.from(text)));
      else byName.set(file.name, file.name === ownJson && compiled.length > 0 ? withJavaScriptEntries(file) : file);
    }
    for (const { name } of compiled) {
      const renamed = javaScriptName(name);
      if (byName.has(renamed)) replaced.push(join(place, renamed));
      byName.set(renamed, { ...byName.get(name)!, name: renamed });
      if (!stillNamed.has(basename(name))) byName.delete(name);
    }
    files.length = 0;
    for (const file of [...byName.values()].sort(byText(({ name }) => name))) files.push(file);
  }
  if (replaced.length > 0) notices.notes.push(`Compiled anew from the TypeScript beside them: ${someOf(replaced, 4)}.`);
}
