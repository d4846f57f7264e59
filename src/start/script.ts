// Follows a script of package.json, through other scripts and wrappers, to the commands that it really runs.
import path from 'node:path';
import type { Word } from '../../launcher/format/script.ts';
import { readPackageJsonIn } from '../common/package-json.ts';
import { type Command, type Line, readCommand, type Reading, type Scope, type ScriptOptions } from './command.ts';
import { BUILD_SCRIPT, CLEAN_COMMAND } from './frameworks.ts';
import { packageAround } from './package-managers.ts';
import { parseShell, type Pipeline, type Statement } from './shell.ts';
import { NotUnderstood, show } from './words.ts';

const isForShell = (lines: Line[]): boolean =>
  lines.every(({ commands }) => commands.every(({ shell }) => shell !== undefined));

/** Several commands that only the shell has to do with stay one piece of text. */
function asOneShellLine(lines: Line[], text: string): Line[] {
  const commands = lines.flatMap((line) => line.commands);
  const needsFolder = commands.some((command) => command.needsFolder) || undefined;
  return [
    {
      commands: [
        { ...commands[0], shell: text, text, needsFolder, packages: commands.flatMap((each) => each.packages) },
      ],
    },
  ];
}

/** After a failure among these lines, the script goes on with whatever follows them. */
const tolerating = (lines: Line[]): Line[] => lines.map((line, i) => ({ skips: lines.length - 1 - i, ...line }));

export class ScriptReader implements Reading {
  /** Steps that only build, as they were written. */
  readonly builds: string[] = [];
  /** Steps that cannot be carried out, each with the reason. */
  readonly dropped: [text: string, reason: string][] = [];
  readonly notes: string[] = [];

  script(outer: Scope, name: string, args: Word[], options: ScriptOptions): Line[] {
    const { runsHooks = true, isOptional = false, isLast = true } = options;
    const folder = packageAround(outer.folder);
    const json = readPackageJsonIn(folder) ?? {};
    const textOf = (script: string): string | undefined =>
      [json.scripts?.[script]].find((text) => typeof text === 'string');
    // What npm runs where there is no start script.
    const text = textOf(name) ?? (name === 'start' ? 'node server.js' : undefined);
    if (text === undefined && isOptional) return [];
    if (text === undefined) throw new NotUnderstood(`${path.join(folder, 'package.json')} has no script "${name}"`);
    if (outer.trail.includes(`${folder} ${name}`)) throw new NotUnderstood(`the script "${name}" runs itself`);
    if (!isLast && BUILD_SCRIPT.test(name)) return (this.builds.push(`the script ${name}`), []);

    const read = (script: string, scriptArgs: Word[], isMain: boolean): Line[] => {
      const source = textOf(script) ?? text;
      const trail = [...outer.trail, `${folder} ${script}`];
      const scope = {
        ...outer,
        folder,
        trail,
        exported: [...outer.exported],
        script: { name: script, text: source, folder, json, outer: outer.script },
      };
      return this.text(scope, source, scriptArgs, isMain);
    };
    const hook = (script: string): Line[] =>
      runsHooks && textOf(script) ? this.#step(textOf(script)!, () => read(script, [], false)) : [];
    if (isLast && runsHooks && textOf(`post${name}`)) {
      this.notes.push(`The script post${name} is left out: npm runs it only after the app has ended.`);
    }
    return [...hook(`pre${name}`), ...read(name, args, isLast), ...(isLast ? [] : hook(`post${name}`))];
  }

  /** `args` go to the last command, as npm adds them to the end of the text. */
  text(scope: Scope, source: string, args: Word[], isLast: boolean): Line[] {
    const statements = parseShell(source);
    const cleanings: [Line, number][] = [];
    const lines = statements.flatMap((statement, i) => {
      const isFinal = i === statements.length - 1;
      const own = this.#statement(scope, statement, isFinal ? args : [], isLast && isFinal, cleanings);
      return isFinal || scope.stopsOnFailure ? own : tolerating(own);
    });
    // What is cleared before a build would be missing for good.
    const cleared = cleanings
      .filter(([, buildsBefore]) => this.builds.length > buildsBefore)
      .map(([line]) => line.commands[0]);
    this.builds.push(...cleared.map(({ text }) => `"${text}"`));
    return lines.filter(({ commands }) => !cleared.includes(commands[0]));
  }

  #step(text: string, read: () => Line[]): Line[] {
    try {
      return read();
    } catch (error) {
      if (!(error instanceof NotUnderstood)) throw error;
      this.dropped.push([text, error.message]);
      return [];
    }
  }

  #statement(
    scope: Scope,
    { text, pipelines }: Statement,
    args: Word[],
    isLast: boolean,
    cleanings: [Line, number][],
  ): Line[] {
    let lines: Line[] = [];
    // "|| exit 1" after the app says nothing that its own failure does not.
    const last = pipelines.findLastIndex(({ operator }) => operator !== '||');
    for (const [i, pipeline] of pipelines.entries()) {
      if (pipeline.operator === '||') {
        const name = show(pipeline.commands[0].words?.[0] ?? '');
        if (name === 'exit' || (isLast && i > last && /^(true|:|echo)$/.test(name))) continue;
        const alternative = this.#pipeline(scope, pipeline, [], false);
        if (lines.length === 0) continue;
        if (isForShell([...lines, ...alternative]) && alternative.length > 0) {
          lines = asOneShellLine(
            [...lines, ...alternative],
            text.slice(0, text.lastIndexOf(pipeline.text) + pipeline.text.length),
          );
        } else if (/^(true|:|echo)$/.test(name)) lines = tolerating(lines);
        else throw new NotUnderstood(`it has "|| ${pipeline.text}"`);
        continue;
      }
      const read = (): Line[] => this.#pipeline(scope, pipeline, i === last ? args : [], isLast && i === last);
      const own = isLast && i === last ? read() : this.#step(pipeline.text, read);
      if (own.length === 1 && CLEAN_COMMAND.test(own[0].commands[0].text)) cleanings.push([own[0], this.builds.length]);
      lines.push(...own);
    }
    return lines;
  }

  #pipeline(scope: Scope, { text, commands: [first, ...others] }: Pipeline, args: Word[], isLast: boolean): Line[] {
    const lines = readCommand(this, scope, first, args, isLast);
    if (others.length === 0 || lines.length === 0) return lines;
    const readers: Command[] = others.map((other) => {
      const [line, ...more] = readCommand(this, scope, other, [], false);
      if (line?.commands.length !== 1 || more.length > 0) throw new NotUnderstood(`"${other.text}" is not one command`);
      return line.commands[0];
    });
    const piped = [...lines.slice(0, -1), { commands: [...lines.at(-1)!.commands, ...readers] }];
    if (isLast) return piped;
    if (isForShell(piped)) return asOneShellLine(piped, text);
    this.notes.push(`The step "${first.text}" runs without the pipe that follows it.`);
    return lines;
  }
}
