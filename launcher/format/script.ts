// A start script as the build hands it to the launcher. All paths count from the tree's root.

/** A Node flag that names a project file, which the launcher therefore carries out itself. */
export type Preload = [
  flag:
    '--import' | '--require' | '--experimental-loader' | '--env-file' | '--env-file-if-exists' | '--env-file-expanded',
  specifier: string,
];

/** The flags among those that Node knows. `--env-file-expanded` is an optional file whose values may use variables. */
export const LAUNCHER_FLAGS = ['--import', '--require', '--env-file', '--env-file-if-exists', '--experimental-loader'];

/** A piece of a word that is known only at run time. Where it was not quoted, it `splits` at white space. */
export type Expansion =
  | { variable: string; operator?: '-' | ':-' | '+' | ':+'; operand?: Word; splits?: true }
  /** Anything else that a shell expands, as it was written. */
  | { shell: string; splits?: true }
  /** The real path of a packed file or folder. */
  | { file: string };

export type Word = string | (string | Expansion)[];

export type Assignment = [name: string, value: Word];

export interface ScriptCommand {
  /** One of these: a module for Node, an executable file, or text for the shell. */
  module?: string;
  program?: string;
  shell?: string;
  /** The shell that `program` is given to, where it is not run by itself. */
  interpreter?: string;
  /** Where npm would run it, and the folder of the package.json that it comes from. */
  folder: string;
  package: string;
  /** Whether it counts on running in `folder`. */
  needsFolder?: true;
  /** What npm tells a script of itself. */
  npm?: Record<string, string>;
  /** Variables that its words can use, and then those that only the program sees. */
  exported?: Assignment[];
  assigned?: Assignment[];
  flags?: Word[];
  preload?: Preload[];
  args?: Word[];
  /** The file that takes its output, and whether its errors go where its output goes. */
  output?: [file: Word, flags: 'w' | 'a'];
  mergesErrors?: true;
  /** If this step fails, the script goes on after skipping so many further ones. */
  skips?: number;
}

export interface StartScript {
  steps?: ScriptCommand[];
  /** The manifest's own fields hold its module, and those flags and arguments that need no filling in. */
  main: ScriptCommand;
  /** What the main command's output is piped through. */
  pipe?: ScriptCommand[];
}
