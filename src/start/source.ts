import type { SimpleCommand } from './shell.ts';
import { show, type Word } from './words.ts';

/** Text for a shell: a script of package.json, a file, or an argument. */
export class Source {
  readonly original: string;
  /** By command, the words that take the place of its own. */
  readonly edits = new Map<SimpleCommand, Word[]>();
  readonly leftOut = new Set<SimpleCommand>();

  constructor(original: string) {
    this.original = original;
  }

  get text(): string {
    let [text, limit] = [this.original, Infinity];
    for (const command of [...new Set([...this.leftOut, ...this.edits.keys()])].sort(
      (a, b) => b.range[1] - a.range[1],
    )) {
      // This does nothing, in cmd.exe too. A redirection has to go with the step, or it would empty what was built.
      const [[start, to], words] = this.leftOut.has(command)
        ? [command.extent, 'cd .']
        : [command.range, this.edits.get(command)!.map(show).join(' ')];
      if (to > limit || words === command.words.map(show).join(' ')) continue;
      [text, limit] = [text.slice(0, start) + words + text.slice(to), start];
    }
    return text;
  }
}
