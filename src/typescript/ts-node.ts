// ts-node compiles with the project's own TypeScript, whose output differs from esbuild's: in how modules are imported,
// in decorators' metadata, and in what it knows of other files. So such a project is compiled with that too.
import { createRequire } from 'node:module';
import path from 'node:path';
import type TypeScript from 'typescript';
import { BootPackError, codeOf } from '../../launcher/base/errors.ts';
import { toPosix } from '../common/paths.ts';
import type { Project } from '../project/project.ts';

type Compiler = typeof TypeScript;

/** Undefined where it is not installed, or is a native build that has no such interface. */
export function findCompiler({ folder }: Project): Compiler | undefined {
  const requireFromProject = createRequire(path.join(folder, 'package.json'));
  let entry: string;
  try {
    entry = requireFromProject.resolve('typescript');
  } catch (error) {
    if (codeOf(error) === 'MODULE_NOT_FOUND' || codeOf(error) === 'ERR_PACKAGE_PATH_NOT_EXPORTED') return undefined;
    throw error;
  }
  const compiler = requireFromProject(entry);
  return typeof compiler.createProgram === 'function' ? compiler : undefined;
}

function failure(ts: Compiler, { file, start = 0, messageText }: TypeScript.Diagnostic): BootPackError {
  const { line = 0, character = 0 } = file?.getLineAndCharacterOfPosition(start) ?? {};
  const place = file ? `${file.fileName}:${line + 1}:${character + 1}: ` : '';
  return new BootPackError(
    'BOOTPACK_TYPESCRIPT',
    place + ts.flattenDiagnosticMessageText(messageText, ' '),
    'Correct it.',
  );
}

function readOptions(ts: Compiler, { launch, notices }: Project, tsconfig: string): TypeScript.ParsedCommandLine {
  const refuse = (diagnostic: TypeScript.Diagnostic): never => {
    throw failure(ts, diagnostic);
  };
  const parsed = ts.getParsedCommandLineOfConfigFile(
    tsconfig,
    {},
    { ...ts.sys, onUnRecoverableConfigFileDiagnostic: refuse },
  )!;
  const own = parsed.raw?.['ts-node'] ?? {};
  const given = ts.parseConfigFileTextToJson(
    "ts-node's compiler options",
    launch.typescript?.tsNode?.compilerOptions ?? '{}',
  );
  if (given.error) refuse(given.error);
  const overrides = ts.convertCompilerOptionsFromJson(
    { ...own.compilerOptions, ...given.config },
    path.dirname(tsconfig),
  );
  overrides.errors.forEach(refuse);
  const options = { ...parsed.options, ...overrides.options };
  if (own.compiler || (options.plugins as object[] | undefined)?.some((plugin) => 'transform' in plugin)) {
    notices.warn(
      'BOOTPACK_TYPESCRIPT',
      `${tsconfig} names another compiler or a transformer, and the build runs neither`,
      'Compile the project yourself, and set bootpack.startModule to its JavaScript entry.',
    );
  }
  return { ...parsed, options };
}

/** Returns what compiles one of `files`, which are all ES modules or all CommonJS. */
export function compilerFor(
  ts: Compiler,
  project: Project,
  { tsconfig, files, areEsModules }: { tsconfig: string; files: string[]; areEsModules: boolean },
): (file: string) => string | undefined {
  const { options, fileNames } = readOptions(ts, project, tsconfig);
  const followsPackageType = options.module !== undefined && options.module >= 100 && options.module < 200; // node16 to nodenext
  const program = ts.createProgram([...files, ...fileNames.filter((name) => /\.d\.[cm]?ts$/.test(name))], {
    ...options,
    module: followsPackageType ? options.module : areEsModules ? ts.ModuleKind.ESNext : ts.ModuleKind.CommonJS,
    // Each file is compiled in place, and names no folder of this machine.
    ...{ outDir: undefined, outFile: undefined, rootDir: undefined, sourceRoot: undefined, mapRoot: undefined },
    ...{ sourceMap: false, inlineSourceMap: true, inlineSources: true, newLine: ts.NewLineKind.LineFeed },
    ...{ noEmit: false, noEmitOnError: false, emitDeclarationOnly: false, declaration: false, declarationMap: false },
    ...{ composite: false, incremental: false, suppressOutputPathCheck: true, rewriteRelativeImportExtensions: false },
    // tslib may be installed only for development.
    importHelpers: false,
  });
  return (file) => {
    const source = program.getSourceFile(toPosix(file))!;
    const [problem] = program.getSyntacticDiagnostics(source);
    if (problem) throw failure(ts, problem);
    let code: string | undefined;
    program.emit(source, (_name, text) => (code = text));
    return code;
  };
}
