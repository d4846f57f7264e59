// The code that a start can run, as far as that can be told without running it.
import fs from 'node:fs';
import path from 'node:path';
import { isFile } from '../../launcher/base/fs.ts';
import { decodeText } from '../../launcher/base/text.ts';
import { unreadable } from '../common/notices.ts';
import type { Project } from '../project/project.ts';
import { resolveModule } from '../start/start-module.ts';
import { headOf } from '../start/words.ts';
import { NEVER } from './guards.ts';
import { importedFiles, IS_SCRIPT, isInstalledFile, withoutTypes } from './imported-files.ts';
import { type Mention, mentionsIn, RUNS_MODULE } from './mentions.ts';

const MAY_RUN_MODULE = new RegExp(`${RUNS_MODULE.source.replace('register$', 'register\\(.\\.')}|\\bnode \\S`);

/** A package's program reads its settings from a module that is named after it. */
function entriesOf({ folder, launch, start }: Project, readByDefault: string[]): string[] {
  const names = launch.packages.map(({ name }) => `${path.posix.basename(name)}.config`);
  const settings = names.flatMap((name) => resolveModule(start?.script?.app.place.folder ?? folder, name) ?? []);
  const named = [...launch.named, ...readByDefault].filter((file) => /\.([cm]?[jt]s|json)$/.test(file) && isFile(file));
  return [...launch.essentials, ...named, ...settings];
}

/** A start that does not set NODE_ENV has none under `npm start`, and is mostly given "production" where it is deployed. */
function modesOf({ start, settings }: Project): (string | undefined)[] {
  const given = start?.script?.app.place.variables.get('NODE_ENV');
  const mode = settings.env?.NODE_ENV ?? headOf(given);
  return mode ? [mode] : [undefined, 'production'];
}

export class StartedCode {
  readonly modes: (string | undefined)[];
  readonly #project: Project;
  readonly #entries: string[];
  readonly #texts = new Map<string, string>();
  readonly #mentions = new Map<string, Promise<Mention[]>>();
  readonly #reached = new Map<number, Promise<string[]>>();

  /** `readByDefault` are files that a library loads by itself. */
  constructor(project: Project, readByDefault: string[]) {
    this.#entries = entriesOf(project, readByDefault);
    this.#project = project;
    this.modes = modesOf(project);
  }

  /** Empty for a file that is neither a script nor JSON. */
  textOf(file: string): string {
    try {
      if (!this.#texts.has(file)) {
        this.#texts.set(file, IS_SCRIPT.test(file) || file.endsWith('.json') ? decodeText(fs.readFileSync(file)) : '');
      }
    } catch (error) {
      throw unreadable(file, error);
    }
    return this.#texts.get(file)!;
  }

  async #asJavaScript(file: string): Promise<string> {
    if (file.endsWith('.json')) return `(${this.textOf(file)})`;
    return (await withoutTypes(file, this.textOf(file))) ?? '';
  }

  /** This parses the file, so callers look at its text first. */
  mentionsIn(file: string): Promise<Mention[]> {
    if (!this.#mentions.has(file)) this.#mentions.set(file, this.#asJavaScript(file).then(mentionsIn));
    return this.#mentions.get(file)!;
  }

  /** Data files aside: JSON counts only as a library's settings. */
  async sources(): Promise<string[]> {
    const isSettings = (file: string): boolean =>
      this.#entries.includes(file) && !/(package|tsconfig)\.json$/.test(file);
    return (await this.files()).filter((file) => !file.endsWith('.json') || isSettings(file));
  }

  /** The folders that a relative path in a file may count from. */
  basesOf(file: string): string[] {
    const { folder, start } = this.#project;
    return [...new Set([path.dirname(file), start?.script?.app.place.folder ?? folder, folder])];
  }

  /** The modules that a file has Node load in a way that esbuild does not follow. */
  async #runBy(file: string, least: number): Promise<string[]> {
    const mentions = IS_SCRIPT.test(file) && MAY_RUN_MODULE.test(this.textOf(file)) ? await this.mentionsIn(file) : [];
    return mentions
      .filter(({ use, text }) =>
        use === 'import' ? text[0] === '.' : use === 'module' && /^\.|\.[cm]?[jt]s$/.test(text),
      )
      .filter((mention) => least === NEVER || mention.certainty(this.modes) >= least)
      .flatMap(
        ({ text }) =>
          this.basesOf(file)
            .map((base) => resolveModule(base, text))
            .find(Boolean) ?? [],
      );
  }

  async #follow(least: number): Promise<string[]> {
    const { folder, launch } = this.#project;
    const follows = async (importer: string, specifier: string): Promise<boolean> => {
      const sites = (await this.mentionsIn(importer)).filter(({ use, text }) => use === 'import' && text === specifier);
      return sites.length === 0 || sites.some((site) => site.certainty(this.modes) >= least);
    };
    const following = { folder, typescript: launch.typescript, follows: least === NEVER ? undefined : follows };
    const files = new Set<string>();
    for (let entries = this.#entries; entries.length > 0;) {
      const found = [...new Set([...entries, ...(await importedFiles(entries, following))])];
      const own = found.filter((file) => !files.has(file) && !isInstalledFile(file, folder));
      own.forEach((file) => files.add(file));
      const run = await Promise.all(own.map((file) => this.#runBy(file, least)));
      entries = run.flat().filter((file) => !files.has(file) && !isInstalledFile(file, folder));
    }
    return [...files].sort();
  }

  /** The files of the project and of its workspaces that are loaded with at least that certainty. */
  files(least = NEVER): Promise<string[]> {
    if (!this.#reached.has(least)) this.#reached.set(least, this.#follow(least));
    return this.#reached.get(least)!;
  }
}
