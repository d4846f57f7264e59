import { binding } from '../internals.ts';
import { wrap } from '../wrap.ts';

/** What a loader wants to know of a path, in Node's own numbers. */
export const IS_FILE = 0;
export const IS_FOLDER = 1;
export const IS_MISSING = -2;

/** The served files, as Node's module loaders need to see them. Undefined always means that the disk answers. */
export interface LoaderView {
  kindOf(file: string): number | undefined;
  /** The folder above which the search for a file's package.json does not go. */
  rootOf(file: string): string | undefined;
  /** Null where there is none. */
  manifestText(file: string): string | null | undefined;
  headOf(file: string): Buffer | undefined;
  makeReal(file: string): void;
  /** The folders that `require` searches from a folder, given Node's own way to list them. */
  searchPathsOf(folder: string, all: () => string[]): string[];
}

export function interceptKindLookups(lookUp: (file: string, next: (file: string) => number) => number): void {
  const files = binding('fs');
  // The path is the last argument. Some releases pass a receiver before it.
  wrap(files, 'internalModuleStat', (native) => (...args) => {
    return lookUp(args.pop(), (file) => native.call(files, ...args, file));
  });
}
