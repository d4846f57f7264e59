// What a survey of a start script gathers.
import fs from 'node:fs';
import path from 'node:path';
import { findPackage, type UsedPackage } from './programs.ts';
import type { SimpleCommand, Standing } from './shell.ts';
import { Source } from './source.ts';
import { resolveModule } from './start-module.ts';
import { isText, joinWords, NotUnderstood, show, type Word } from './words.ts';
import type { TypeScriptUse } from './wrappers.ts';

/** One command that would run. */
export interface Finding {
  kind: 'app' | 'build' | 'install' | 'clean' | 'files' | 'wrong';
  text: string;
  place: Place;
  /** A real path: the module or the program of the project's or of a package. */
  file?: string;
  args?: Word[];
  package?: UsedPackage;
  /** Why it cannot be the app. */
  error?: NotUnderstood;
}

export interface Place {
  source: Source;
  command: SimpleCommand;
  standing: Standing;
  /** The working directory, the package's folder, and the script file's. */
  folder: string;
  package: string;
  beside?: string;
  variables: Map<string, Word>;
  /** Its text cannot be changed, or the end of one command there ends the others. */
  isAsWritten?: boolean;
}

export type Setting = Omit<Place, 'source' | 'command'>;

export const lesser = (a: Standing, b: Standing): Standing => (a === 'aside' || b === 'plain' ? a : b);

/** Of `jobs/*.js` the folder is known. In `$DIR/server.js` the variable mostly stands for a folder that `find` tries. */
function knownPathIn(word: Word): string {
  if (isText(word)) return word;
  const [first, second, ...rest] = word.filter((piece) => piece !== '');
  if (isText(first)) return first.replace(/[^/]*$/, '');
  return isText(second) && second[0] === '/' ? knownPathIn(joinWords(second.slice(1), rest)) : '';
}

export abstract class Findings {
  readonly findings: Finding[] = [];
  /** By folder and name, and by real path. */
  readonly scripts = new Map<string, Map<string, Source>>();
  readonly files = new Map<string, Source>();
  /** What has to be packed besides the findings' own. */
  readonly packages: UsedPackage[] = [];
  readonly named: string[] = [];
  readonly programs = new Map<string, string>();
  readonly warnings: [code: `BOOTPACK_${string}`, message: string, remedy: string][] = [];
  readonly notes: string[] = [];
  typescript: TypeScriptUse | undefined;
  /** A real ts-node or tsx has to find the sources as they are. */
  keepsTypeScript = false;
  hasManager = false;
  hasRestarter = false;
  /** A devDependency runs several scripts side by side, as while a project is worked on. */
  isForDevelopment = false;

  /** With its hooks. Returns why it cannot run, if it cannot. */
  abstract script(
    folder: string,
    name: string,
    outer: Omit<Setting, 'folder' | 'package'>,
    hasHooks: boolean,
  ): string | undefined;
  /** Reads a simple command, and returns the words that are to stand in the text. */
  abstract read(place: Place, words: Word[]): Word[];
  /** The same, for a word that is text for another shell. */
  abstract nested(place: Setting, word: Word): Word;

  /** A script file may have changed to its own folder, or to the one above, in a way that only the shell can follow. */
  find(
    { folder, package: own, beside = own }: Setting,
    name: string,
    fits: (file: string) => boolean,
  ): string | undefined {
    return [folder, own, beside, path.dirname(beside)].map((base) => path.resolve(base, name)).find(fits);
  }

  name(place: Setting, words: Word[]): void {
    const names = words.map((word) => knownPathIn(word).replace(/^-.*?=/, ''));
    this.named.push(
      ...names.flatMap(
        (name) => (/\w/.test(name) && !path.isAbsolute(name) && this.find(place, name, fs.existsSync)) || [],
      ),
    );
  }

  need(place: Setting, specifier: string): void {
    const [file, owner] = [resolveModule(place.folder, specifier), findPackage(place.folder, specifier)];
    if (file) this.named.push(file);
    else if (owner) this.packages.push(owner);
  }

  note(place: Place, kind: Finding['kind'], words: Word[], more: Partial<Finding> = {}): Word[] {
    this.findings.push({ kind, text: words.map(show).join(' '), place, ...more });
    return words;
  }

  wrong(place: Place, words: Word[], error: string | NotUnderstood): Word[] {
    return this.note(place, 'wrong', words, { error: isText(error) ? new NotUnderstood(error) : error });
  }
}
