// Surveys the commands that run a module: Node itself, and the wrappers that stand for it.
import path from 'node:path';
import { textIn } from '../../launcher/base/fs.ts';
import { BUILD_COMMAND, BUNDLER, DEVELOPMENT_COMMAND } from './frameworks.ts';
import { isNeedless, loaderOf, takeNodeFlags } from './node-flags.ts';
import { findPackage, findProgram, nameOf, packageOfFile } from './programs.ts';
import { resolveModule } from './start-module.ts';
import { headOf, isText, OutputMissing, show, type Word } from './words.ts';
import { asTsNode, type Unwrapped, WRAPPERS } from './wrappers.ts';
import { type Findings, type Place, type Setting } from './findings.ts';

/** Good enough for the text after `-e`, and to tell a file that builds. */
const importsIn = (code: string): string[] => code.match(/(?<=\b(require\(|import[ (]|from )["'])[^"']+/g) ?? [];

/** A server may load a bundler too, and a file of any name may do more than build, so it takes both signs. */
const runsBundler = (file: string): boolean =>
  /\b(es)?build\b/.test(path.basename(file)) && importsIn(textIn(file) ?? '').some((name) => BUNDLER.test(name));

/** Returns the flags that are still needed. Those in a variable stay there. */
export function readFlags(survey: Findings, place: Setting, flags: Word[], areKept: boolean): Word[] {
  const loader = flags.map(loaderOf).find(Boolean);
  const use = loader === 'ts-node' ? asTsNode(place.folder, [], place.folder, place.variables) : undefined;
  const tsconfig = headOf(place.variables.get('TSX_TSCONFIG_PATH'));
  if (use?.unknown && findPackage(place.folder, 'ts-node')) survey.keepsTypeScript = true;
  if (loader) {
    survey.typescript ??= use?.typescript ?? { tsconfig: tsconfig ? path.resolve(place.folder, tsconfig) : undefined };
  }
  const kept = flags.filter(
    (flag) =>
      (survey.keepsTypeScript && loaderOf(flag)) ||
      !isNeedless(flag, survey.typescript !== undefined && !survey.keepsTypeScript),
  );
  const loaded = (areKept ? flags : kept).flatMap(
    (flag) => /^--(?:require|import|experimental-loader)=(.*)/.exec(headOf(flag))?.[1] ?? [],
  );
  for (const name of [...loaded, ...((survey.keepsTypeScript && use?.needs) || [])]) survey.need(place, name);
  survey.name(place, flags);
  return kept;
}

export function readNode(survey: Findings, place: Place, words: Word[]): Word[] {
  const rest = words.slice(1);
  const flags = takeNodeFlags(rest, place.folder);
  const run = flags.map(headOf).find((flag) => /^--run(=|$)/.test(flag));
  if (run) {
    const name = run.slice('--run='.length) || rest.shift()!;
    return survey.read(place, ['npm', 'run', '--no-hooks', name, '--', ...rest.slice(rest[0] === '--' ? 1 : 0)]);
  }
  const [name, ...args] = rest;
  if (/(^|\/)node_modules\/\.bin\//.test(headOf(name)) && (flags.length === 0 || WRAPPERS.has(nameOf(headOf(name))))) {
    const inner = survey.read(place, rest);
    return inner[0] === 'node'
      ? readNode(survey, { ...place, standing: 'aside' }, inner.toSpliced(1, 0, ...flags))
      : inner;
  }
  const kept = readFlags(survey, place, flags, false);
  const written = kept.length === flags.length ? words : [words[0], ...kept, ...rest];
  survey.name(place, rest);
  for (const specifier of importsIn(words.map(headOf).join(' '))) survey.need(place, specifier);
  if (!isText(name) || flags.some((flag) => /^(-pe?|--(eval|print))(=|$)/.test(headOf(flag)))) {
    return survey.note(place, 'app', written);
  }
  const file = resolveModule(
    place.folder,
    survey.find(place, name, (each) => resolveModule(place.folder, each) !== undefined),
  );
  const owner = file && packageOfFile(place.folder, file);
  const asProgram = [path.basename(name).replace(/\.[cm]?js$/, ''), ...args.map(show)].join(' ');
  const isProgram = owner || name === 'ace';
  if (isProgram && DEVELOPMENT_COMMAND.test(asProgram)) {
    return survey.wrong(place, words, `"${asProgram}" is for development`);
  }
  if (isProgram && BUILD_COMMAND.test(asProgram) && !place.isAsWritten) return survey.note(place, 'build', words);
  if (!file) return survey.wrong(place, written, new OutputMissing(`${name} does not exist`));
  if (!owner && !place.isAsWritten && runsBundler(file)) return survey.note(place, 'build', words);
  if (/\.([cm]?ts|tsx)$/.test(file)) survey.typescript ??= { tsconfig: undefined };
  return survey.note(place, 'app', written, { file, args, package: owner || undefined });
}

export function readWrapper(
  survey: Findings,
  place: Place,
  words: Word[],
  { words: plain, unknown, typescript, runs = [], needs = [] }: Unwrapped,
): Word[] {
  const name = nameOf(headOf(words[0]));
  const real = findProgram(place.package, name);
  survey.hasRestarter ||= !typescript;
  if (plain && (!real || !(unknown ?? (place.isAsWritten || (typescript && survey.keepsTypeScript))))) {
    const remedy = `Install ${name} in the project, and it is packed and run.`;
    if (unknown) {
      survey.warnings.push([
        'BOOTPACK_WRAPPER_REPLACED',
        `${name} is not installed, and the archive does not follow it in ${unknown}`,
        remedy,
      ]);
    }
    survey.typescript ??= typescript;
    return survey.read(place, plain);
  }
  const remedy = `Install ${name} in the project, to have it packed.`;
  if (!real) {
    survey.warnings.push([
      'BOOTPACK_PROGRAM_NOT_PACKED',
      `the machine that runs the archive needs ${name}, for ${unknown}`,
      remedy,
    ]);
  } else if (unknown) survey.notes.push(`${name} is packed and run, as only it knows what to make of ${unknown}.`);
  if (real?.package) survey.packages.push(real.package);
  if (real) survey.programs.set(name, real.file);
  survey.keepsTypeScript ||= typescript !== undefined;
  for (const each of needs) survey.need(place, each);
  for (const text of runs) survey.nested({ ...place, standing: 'aside', isAsWritten: true }, text);
  survey.name(place, [...words.slice(1), 'nodemon.json', 'tsconfig.json']);
  const file = words
    .slice(1)
    .map((word) => resolveModule(place.folder, word))
    .find(Boolean);
  return survey.note(place, 'app', words, { file: file ?? real?.file });
}
