// Looks at a path that may lead to nothing, and then gives undefined, false or an empty list.
import type { Stats } from 'node:fs';
import { isRefusal, isSystemError, succeeds, unless, UNREACHABLE } from './errors.ts';
import { fs } from './fs.ts';

export const statOf = (file: string): Stats | undefined =>
  unless(UNREACHABLE, () => fs.statSync(file, { throwIfNoEntry: false }));
export const lstatOf = (file: string): Stats | undefined =>
  unless(UNREACHABLE, () => fs.lstatSync(file, { throwIfNoEntry: false }));
export const realPathOf = (file: string): string | undefined => unless(UNREACHABLE, () => fs.realpathSync(file));
export const targetOf = (link: string): string | undefined => unless(UNREACHABLE, () => fs.readlinkSync(link));
export const textIn = (file: string): string | undefined => unless(UNREACHABLE, () => fs.readFileSync(file, 'utf8'));
export const namesIn = (folder: string): string[] => unless(UNREACHABLE, () => fs.readdirSync(folder)) ?? [];

export const isFolder = (file: string): boolean => statOf(file)?.isDirectory() ?? false;
export const isFile = (file: string): boolean => statOf(file)?.isFile() ?? false;
export const permits = (file: string, mode: number): boolean => succeeds(isRefusal, () => fs.accessSync(file, mode));
export const isWritable = (file: string): boolean => permits(file, fs.constants.W_OK);

/** It may have been removed. */
export const workingFolder = (): string | undefined => unless(isSystemError, () => process.cwd());
