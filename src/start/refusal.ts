// Tells a project whose start cannot be chosen what would work for it.
import { BootPackError } from '../../launcher/base/errors.ts';
import { quoteWord, someOf } from '../../launcher/base/text.ts';
import { membersAround } from '../../launcher/format/managers.ts';
import { binsOf, type PackageJson, readPackageJsonIn } from '../common/package-json.ts';
import { relativeName } from '../common/paths.ts';
import { suggestion } from '../settings/setting-readers.ts';
import { candidate, forProduction, quote, type Start, type Subject, textOf, type Understood } from './candidates.ts';
import { FRAMEWORKS, PRODUCTION_SCRIPTS } from './frameworks.ts';
import { usesFramework } from './outputs.ts';
import { usualModules } from './start-module.ts';
import { type NotUnderstood, OutputMissing } from './words.ts';

const CHOOSE =
  'Name a script with --script NAME or bootpack.startScript, or a file with --start-module FILE or bootpack.startModule.';
/** Scripts that do a job and end, and hooks. */
const CHORE = /^(pre|post)(?!view)|build|compile|test|lint|format|clean|check|migrat|seed|release|docs/;

const scriptsOf = ({ json }: Subject): string[] => Object.keys(json.scripts ?? {});

/** Of a monorepo's root: the members that have something to start, or where none has, all that `isLenient` allows. */
function membersToPack({ folder }: Subject, isLenient = true): string[] {
  const { root, members } = membersAround(folder);
  const having = (test: (json: PackageJson) => unknown): string[] =>
    members.filter((member) => test(readPackageJsonIn(member) ?? {}));
  const starting = (names: string[]): string[] => having((json) => names.some((name) => textOf({ json }, name)));
  const others = isLenient ? [having(({ bin }) => bin), starting(['serve', 'dev']), members] : [];
  const ways = [starting(['start', ...PRODUCTION_SCRIPTS]), ...others];
  return (root === folder ? (ways.find((found) => found.length > 0) ?? []) : []).map((each) =>
    relativeName(root, each),
  );
}

/** A script file that runs no module, such as one that pushes an image, starts no app. */
const startsModule = (start: Understood | undefined): boolean =>
  start?.script.findings.some(({ kind, file }) => kind === 'app' && file && !start.script.survey.files.has(file)) ??
  false;

/** `main` is often a library, beside a server that only a script or a member of the workspace starts. */
export function warnOfOtherStart(subject: Subject, { file }: Start): void {
  const serves = (name: string): boolean => {
    const found = forProduction(subject, candidate(subject, name));
    return startsModule(found) && found?.file !== file && !found?.script.app.package;
  };
  if (!['serve', 'server'].some(serves) && membersToPack(subject, false).length === 0) return;
  const message = `the archive starts ${relativeName(subject.folder, file)}, as there is no start script, but the project has another app`;
  subject.notices.warn('BOOTPACK_AMBIGUOUS_START_MODULE', message, remedyFor(subject, []));
}

/** `failures` are those of the scripts that were tried. */
export function remedyFor(subject: Subject, failures: unknown[]): string {
  const { folder, json } = subject;
  const hasFramework = FRAMEWORKS.some((each) => usesFramework(folder, json, each));
  const others = scriptsOf(subject).filter((name) => name !== 'start' && !CHORE.test(name));
  const tried = others.map((name) => candidate(subject, name));
  const usable = others.filter((_name, i) => startsModule(forProduction(subject, tried[i])));
  const build = scriptsOf(subject).find((name) => /^(build|compile)$/.test(name));
  const lacksOutput = [...failures, ...(usable.length > 0 ? [] : tried)].some((each) => each instanceof OutputMissing);
  const members = membersToPack(subject);
  const remedies = [
    (hasFramework || lacksOutput || (build && usable.length + members.length === 0)) &&
      `Run the project's build first${build ? ': ' : ', such as '}"npm run ${build ?? 'build'}".`,
    hasFramework && 'It has to make a server for Node.',
    members.length > 0 &&
      `Pack a member of the workspace (${someOf(members, 10)}), as in "boot-pack build ${quoteWord(members[0])}".`,
    usable.length > 0 && `These can start it: ${usable.map((name) => `--script ${quoteWord(name)}`).join(', ')}.`,
    CHOOSE,
    scriptsOf(subject).length > 0 && `The scripts are ${someOf(scriptsOf(subject), 30)}.`,
  ];
  return remedies.filter(Boolean).join(' ');
}

/** For a script that the user has named. */
export function unusableScript(subject: Subject, name: string, failure: NotUnderstood | undefined): BootPackError {
  if (failure) {
    const message = `an archive cannot start as ${quote(subject, name)} does, because ${failure.message}`;
    return new BootPackError('BOOTPACK_NO_START_MODULE', message, remedyFor(subject, [failure]));
  }
  const names = scriptsOf(subject);
  const meant = names.length > 0 && suggestion(name, names);
  return new BootPackError(
    'BOOTPACK_NO_START_MODULE',
    `package.json has no script "${name}"${meant ? `; did you mean "${meant}"?` : ''}`,
    names.length > 0 ? `The scripts are ${names.join(', ')}.` : 'Add it under "scripts".',
  );
}

/** `failures` has each script that was tried, by name. */
export function nothingToStart(subject: Subject, failures: Map<string, NotUnderstood>): BootPackError {
  const { folder, json } = subject;
  const framework = FRAMEWORKS.findLast((each) => usesFramework(folder, json, each));
  const usual = usualModules(json).flatMap(([name]) => (name.endsWith('.ts') ? [] : name));
  const causes = [
    ...[...failures].map(([name, { message }]) => `${quote(subject, name)} will not do, because ${message}`),
    framework
      ? `${framework.entries[0]}, the output of ${framework.name}, does not exist`
      : `none of ${[...new Set([...Object.values(binsOf(json)), ...usual])].join(', ')} exists`,
  ];
  const message = `no Start-Module is found in ${folder}: ${causes.join('; ')}`;
  return new BootPackError('BOOTPACK_NO_START_MODULE', message, remedyFor(subject, [...failures.values()]));
}
