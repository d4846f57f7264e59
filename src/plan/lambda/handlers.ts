// Finds the functions that AWS Lambda could call, by the names that its documentation and templates give them.
import path from 'node:path';
import type { AnyNode } from 'acorn';
import { exportedValues } from '../../code/exported-values.ts';
import { withoutTypes } from '../../code/imported-files.ts';
import { parsed } from '../../code/mentions.ts';
import { type PlannedFile, textOf } from '../../files/planned-file.ts';

export interface Handler {
  /** Its name counts from the tree's root. */
  file: PlannedFile;
  /** With dots, for one inside an object. */
  exported: string;
  takesCallback: boolean;
}

const CODE = /(?<!\.d)\.([cm]?[jt]s|[jt]sx)$/;
const NOT_DEPLOYED = /(^|\/)(node_modules|tests?|__tests__|\.svelte-kit)\/|\.(test|spec)\.\w+$/;
const NAMED_AS_HANDLER = /(^|\.)(handler|lambdaHandler)$/;
const IN_HANDLERS = /^handlers?\.[^.]+$/;
const NO_FUNCTION = /^(Literal|TemplateLiteral|ObjectExpression|ArrayExpression|NewExpression)$/;

export const isTypeScript = (name: string): boolean => /(?<!\.d)\.([cm]?ts|tsx)$/.test(name);

/** What does not compile still counts, if it seems to have a handler, so that the compiler reports it. */
async function javaScriptOf(name: string, text: string): Promise<string> {
  return (await withoutTypes(name, text)) ?? (/\bexport\b.*\bhandler\b/.test(text) ? 'export let handler' : '');
}

const parametersOf = (value: AnyNode | undefined): number =>
  value && 'params' in value ? value.params.filter(({ type }) => !/^(Assignment|Rest)/.test(type)).length : 0;

async function handlersIn(file: PlannedFile): Promise<Handler[]> {
  const text = textOf(file);
  const program = /\b(handlers?|lambdaHandler)\b/.test(text) && parsed(await javaScriptOf(file.name, text));
  return [...(program ? exportedValues(program) : [])]
    .filter(
      ([name, value]) =>
        (NAMED_AS_HANDLER.test(name) || IN_HANDLERS.test(name)) && !NO_FUNCTION.test(value?.type ?? ''),
    )
    .map(([exported, value]) => ({ file, exported, takesCallback: parametersOf(value) >= 3 }));
}

export async function findHandlers(files: PlannedFile[]): Promise<Handler[]> {
  const modules = files.filter(({ name, isDirectory }) => !isDirectory && CODE.test(name) && !NOT_DEPLOYED.test(name));
  return (await Promise.all(modules.map(handlersIn))).flat();
}

export const withoutExtension = (name: string): string => name.slice(0, -path.posix.extname(name).length);

/** As a function's configuration takes it, such as "src/index.handler". */
export const nameOfHandler = ({ file, exported }: Handler): string => `${withoutExtension(file.name)}.${exported}`;
