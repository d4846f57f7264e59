import fs from 'node:fs';
import { DROPPED_LIST } from '../../launcher/format/layout.ts';
import type { Globs } from '../common/globs.ts';
import type { PlannedPackage } from '../contents/planned-package.ts';
import { isNative, platformOfFile } from '../files/native-files.ts';
import { type PlannedFile, withBytes } from '../files/planned-file.ts';
import { binaryServes, packageServes, type Target } from '../packages/targets.ts';
import { FRAMEWORKS } from '../start/frameworks.ts';
import type { Plan } from './plan-types.ts';

const LICENSE = /(^|\/)[^/]*(licen[cs]e|copying|notice|copyright|patents)[^/]*$/i;
const SOURCE_MAP = /\.([cm]?[jt]s|css)\.map$|\.tsbuildinfo$/;
const DECLARATION = /\.d\.[cm]?ts$|\.js\.flow$/;
const DOCUMENT =
  /\.(md|markdown)$|^(docs?|man)\/.*\.(html|css|png|jpe?g|gif|svg|txt|pdf|\d)$|^(readme|changelog|changes|history|authors)(\.txt)?$/i;
const TEST = /^(tests?|benchmarks?|coverage)\/|(^|\/)(__tests__|__snapshots__)\/|\.test\.[cm]?[jt]sx?$/;
/** Generators copy these out, whatever kind of file they hold. */
const TEMPLATE = /(^|\/)templates?\//;

/** A package that offers its tests, as some do for the authors of plugins, names them in package.json. */
const offersTests = ({ json }: PlannedPackage): boolean =>
  /\btests?\b|__tests__/.test(JSON.stringify([json.main, json.exports, json.imports, json.bin]));

function isForeignBinary(file: PlannedFile, { json }: PlannedPackage, targets: Target[]): boolean {
  const platform = isNative(file) && platformOfFile(file);
  return platform ? !targets.some((target) => binaryServes(platform, target) && packageServes(json, target)) : false;
}

/** Tells what a framework needs only to build. Its own traces of what its server loads have the last word. */
function buildOnlyTest(appFiles: PlannedFile[]): (name: string) => boolean {
  const tests = FRAMEWORKS.flatMap(({ buildOnly }) => buildOnly ?? []).flatMap(
    ({ traces, files, unlessProjectHas }) => {
      const found = appFiles.filter(({ name, source }) => source && traces.test(name));
      if (found.length === 0 || appFiles.some(({ name }) => unlessProjectHas.test(name))) return [];
      const listed: string[] = found.flatMap(({ source }) => JSON.parse(fs.readFileSync(source!, 'utf8')).files ?? []);
      // One traced file keeps all of its kind, as they load one another.
      const traced = new Set(listed.map((file) => files.exec(file.replace(/.*node_modules\//, ''))?.[0]));
      return (name: string): boolean => files.test(name) && !traced.has(files.exec(name)![0]);
    },
  );
  return (name) => tests.some((test) => test(name));
}

/** The files of installed packages that running code almost never reads. Without `targets`, binaries are not opened. */
export function findDroppable(
  { packages, appFiles }: Pick<Plan, 'packages' | 'appFiles'>,
  include: Globs,
  targets?: Target[],
): Map<PlannedPackage, PlannedFile[]> {
  // To a TypeScript compiler that ships with the app, declarations are data.
  const readsDeclarations = packages.some(({ name }) => name === 'typescript' || name === '@ts-morph/common');
  const isBuildOnly = buildOnlyTest(appFiles);
  const installed = packages.filter(({ origin }) => origin !== 'workspace');
  return new Map(
    installed.map((each) => {
      const keepsTests = offersTests(each);
      const isClutter = (name: string): boolean =>
        SOURCE_MAP.test(name) ||
        DOCUMENT.test(name) ||
        isBuildOnly(`${each.installedName}/${name}`) ||
        (!readsDeclarations && DECLARATION.test(name)) ||
        (!keepsTests && TEST.test(name));
      const isKept = (name: string): boolean =>
        LICENSE.test(name) ||
        TEMPLATE.test(name) ||
        include.matches(
          `${each.path}/${name}`,
          `node_modules/${each.installedName}/${name}`,
          `${each.installedName}/${name}`,
        );
      return [
        each,
        each.files.filter(
          (file) => (isClutter(file.name) || (targets && isForeignBinary(file, each, targets))) && !isKept(file.name),
        ),
      ];
    }),
  );
}

/** Takes the files out, and leaves a list of them, from which the launcher explains a failed read. */
export function drop(droppable: Map<PlannedPackage, PlannedFile[]>): void {
  for (const [each, files] of droppable) {
    if (files.length === 0) continue;
    const dropped = new Set(files);
    const list = withBytes(
      { name: DROPPED_LIST, executable: false },
      Buffer.from(JSON.stringify(files.map(({ name }) => name))),
    );
    each.files = [...each.files.filter((file) => !dropped.has(file)), list];
  }
}
