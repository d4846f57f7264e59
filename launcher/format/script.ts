// A start script as the build hands it to the launcher. All paths count from the tree's root.

/** A Node flag that names a project file, which the launcher therefore carries out itself. */
export type Preload = [
  flag: '--import' | '--require' | '--experimental-loader' | '--env-file' | '--env-file-if-exists',
  specifier: string,
];

export const LAUNCHER_FLAGS = ['--import', '--require', '--env-file', '--env-file-if-exists', '--experimental-loader'];

/** What a script has given a variable. It is a default, unless it `wins` over the real environment. */
export interface Binding {
  value: Word;
  wins?: true;
}

/** A piece of a word that is known only at run time. Where it was not quoted, it `splits` at white space. */
export type Expansion =
  | { variable: string; given?: Binding; operator?: '-' | ':-' | '+' | ':+'; operand?: Word; splits?: true }
  /** The real path of a packed file or folder. */
  | { file: string };

export type Word = string | (string | Expansion)[];

/** Text for the shell. A pair is the value of an assignment, whose place the real environment's takes if it has one. */
export type ShellText = (string | [name: string, value: string])[];

export interface ScriptCommand {
  /** One of these. */
  module?: string;
  shell?: ShellText;
  /** Where npm would run it, and the folder of the package.json that it comes from. */
  folder: string;
  package: string;
  /** Whether it counts on running in `folder`. */
  needsFolder?: true;
  /** What npm tells a script of itself. */
  npm?: Record<string, string>;
  variables?: Record<string, Binding>;
  flags?: Word[];
  preload?: Preload[];
  args?: Word[];
}

/** What a shell, and the stand-in for npm below it, have to know. */
export interface ShellSetUp {
  /** From .npmrc. */
  program?: string;
  ignoresHooks?: true;
  /** The scripts that differ from package.json's, as they lack build steps or have defaults, by folder and name. */
  scripts: Record<string, Record<string, ShellText>>;
  /** The modules of the packages' programs that it runs, by name. Windows needs a file for each. */
  programs: Record<string, string>;
  /** Which of these the texts mention. */
  mentions: ('manager' | 'NODE_OPTIONS' | '.env')[];
}

export interface StartScript {
  steps?: ScriptCommand[];
  /** The manifest's own fields hold the module, preloads and plain flags that a start without the script has too. */
  main: ScriptCommand;
  /** Post scripts, for once the app has ended well. */
  after?: ScriptCommand[];
  shell?: ShellSetUp;
}

/** Whether a script does more than run the Start-Module with npm's own variables. */
export const saysMoreThanNpm = (script: StartScript | undefined): boolean =>
  Object.keys({ ...script, ...script?.main }).some((key) => !/^(main|folder|package|npm)$/.test(key));

/** What npm tells a script of itself and of its package.json. */
export function npmVariables(json: object, name: string, text: string): Record<string, string> {
  const flatten = (prefix: string, value: unknown): [string, string][] => {
    if (value === undefined) return [];
    if (typeof value !== 'object' || !value) return [[prefix, value === null || value === false ? '' : String(value)]];
    return Object.entries(value).flatMap(([key, each]) => flatten(`${prefix}_${key}`, each));
  };
  const fields = Object.entries(json).filter(([key]) => /^(name|version|config|engines)$/.test(key));
  const own = flatten('npm_package', Object.fromEntries(fields));
  return { ...Object.fromEntries(own), npm_lifecycle_event: name, npm_lifecycle_script: text };
}
