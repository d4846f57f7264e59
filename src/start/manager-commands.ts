// Surveys the commands that run other scripts: npm and its kin, and the likes of run-s.
import path from 'node:path';
import { type Delegation, manifestIn, readDelegation, runsHooks } from '../../launcher/format/managers.ts';
import { nameOf, type UsedPackage } from './programs.ts';
import { headOf, isText, show, type Word } from './words.ts';
import { type Findings, lesser, type Place, type Setting } from './findings.ts';

/** `name` may be a pattern, or be known only in part. */
function readMatching(survey: Findings, place: Setting, folder: string, name: string, hasHooks = true): void {
  const pattern = new RegExp(`^${name.replace(/[^\w:-]/g, (sign) => (sign === '*' ? '.*' : `\\${sign}`))}$`);
  const standing = lesser(place.standing, 'conditional');
  for (const each of Object.keys(manifestIn(folder)?.scripts ?? {})) {
    if (pattern.test(each)) survey.script(folder, each, { ...place, standing }, hasHooks);
  }
}

/** run-s, run-p, concurrently and their kin. */
export function readRunner(survey: Findings, outer: Place, words: Word[], program: UsedPackage | undefined): Word[] {
  const [name, args] = [nameOf(headOf(words[0])), words.slice(1)];
  const names = args.filter((word) => !/^(-s|--(serial|sequential|silent))$/.test(headOf(word)));
  const isSequence =
    /^(run-s|npm-run-all)$/.test(name) &&
    names.length > 0 &&
    names.every((word) => isText(word) && /^\w[\w:.-]*$/.test(word));
  if (isSequence && !program) {
    return survey.read(outer, ['sh', '-c', names.map((each) => `npm run ${each}`).join(' && ')]);
  }
  if (!program) return survey.wrong(outer, words, `${name} is not installed`);
  survey.hasManager = true;
  survey.isForDevelopment ||= program.isDevelopment && !isSequence;
  survey.packages.push(program);
  const isAsWritten = args.some((word) => /^(-k|-r|--kill-others|--race)$/.test(headOf(word)));
  const place = { ...outer, standing: lesser(outer.standing, 'conditional'), isAsWritten };
  // These choose among the scripts that are named after the running one.
  if (args.length === 0) readMatching(survey, place, place.package, 'start:*');
  return words.map((word, i) => {
    const [, script] =
      /^(?:(?:npm|yarn|pnpm|bun|node):)?([\w*][^\s(]*)/.exec(i > 0 ? headOf(word) + (isText(word) ? '' : '*') : '') ??
      [];
    const isShellText = !/^(run-|npm-run-all)/.test(name) && /^[^-]\S*\s/.test(headOf(word));
    if (script && !isShellText) readMatching(survey, place, place.package, script);
    return isShellText ? survey.nested(place, word) : word;
  });
}

export function readManager(survey: Findings, place: Place, words: Word[]): Word[] {
  const manager = nameOf(headOf(words[0]));
  const [delegation, wordOf] = delegationOf(words, place.folder);
  if (delegation.kind === 'install') return survey.note(place, 'install', words);
  survey.hasManager = true;
  if (delegation.kind === 'other') return survey.wrong(place, words, delegation.reason);
  if (delegation.kind === 'shell') return (survey.nested({ ...place, isAsWritten: true }, delegation.text), words);
  if (delegation.kind === 'program') {
    const [{ folder }, inner] = [delegation, delegation.words.map(wordOf)];
    const before = survey.findings.length;
    const read = survey.read({ ...place, folder, package: folder }, inner);
    if (survey.findings.length === before) {
      return survey.wrong(place, words, `${show(inner[0])} is not installed, and ${manager} would download it`);
    }
    return read === inner
      ? words
      : folder === place.folder
        ? read
        : ['npm', 'exec', '--prefix', path.relative(place.folder, folder), '--', ...read];
  }
  const { folders, name, options } = delegation;
  for (const folder of folders) {
    const hasHooks = runsHooks(options);
    const error = name.includes('\0')
      ? readMatching(survey, place, folder, name.replace(/\0.*/, '*'), hasHooks)
      : survey.script(folder, name, place, hasHooks);
    if (error && !(options.has('if-present') && error.includes('has no script'))) survey.wrong(place, words, error);
  }
  return words;
}

/** A word that is known only at run time goes in as its head, a zero and its number. The function gives it back. */
export function delegationOf([manager, ...words]: Word[], folder: string): [Delegation, (text: string) => Word] {
  const texts = words.map((word, i) => (isText(word) ? word : `${headOf(word)}\0${i}`));
  return [readDelegation(nameOf(headOf(manager)), texts, folder), (text) => words[texts.indexOf(text)] ?? text];
}
