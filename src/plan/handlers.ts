// Finds the functions that AWS Lambda could call, by the names that its documentation and templates give them.
import path from 'node:path';
import { type PlannedFile, textOf } from '../files/planned-file.ts';

export interface Handler {
  file: PlannedFile;
  exported: string;
}

const CODE = /(?<!\.d)\.([cm]?[jt]s|[jt]sx)$/;
const NOT_DEPLOYED = /(^|\/)(node_modules|tests?|__tests__)\/|\.(test|spec)\.\w+$/;
const NAME = '(handler|lambdaHandler)';
const EXPORTS = [
  String.raw`\bexport\s+(?:const|let|var|(?:async\s+)?function)\s+${NAME}(?![\w$])`,
  String.raw`\bexport\s*(?:const\s*)?\{(?:[^}]*[\s,])?${NAME}\s*[,}]`,
  String.raw`\bexports(?:\.|\[["'])${NAME}(?:["']\])?\s*=`,
  String.raw`\bdefineProperty\(exports,\s*["']${NAME}["']`,
  String.raw`\b(?:module\.exports|export)\s*=\s*\{(?:[^}]*[\s,])?${NAME}\s*[,:(}]`,
].map((pattern) => new RegExp(pattern));

export function findHandlers(files: PlannedFile[]): Handler[] {
  return files
    .filter(({ name, isDirectory }) => !isDirectory && CODE.test(name) && !NOT_DEPLOYED.test(name))
    .flatMap((file) => {
      const text = textOf(file);
      const exported = EXPORTS.map((pattern) => pattern.exec(text)?.[1]).find(Boolean);
      return exported ? { file, exported } : [];
    });
}

export const withoutExtension = (name: string): string => name.slice(0, -path.posix.extname(name).length);

/** As a function's configuration takes it, such as "src/index.handler". */
export const nameOfHandler = ({ file, exported }: Handler): string => `${withoutExtension(file.name)}.${exported}`;
