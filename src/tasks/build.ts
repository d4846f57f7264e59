import { constants } from 'node:buffer';
import path from 'node:path';
import { BootPackError } from '../../launcher/base/errors.ts';
import { isWindows } from '../../launcher/base/paths.ts';
import { COMMONJS_MARKER } from '../../launcher/format/layout.ts';
import { checksumsBeside, readChecksums, writeChecksums } from '../archive/checksums.ts';
import { checkReplaceable, chooseOutput, chooseStandaloneOutput, type Output, realPathOf } from '../archive/output.ts';
import type { WrittenArchive } from '../archive/write.ts';
import { readKey } from '../common/keys.ts';
import type { Notices, Warning } from '../common/notices.ts';
import { cannotWrite, existingFolderOf, replaceFile } from '../common/replace-file.ts';
import { type Bytes, bytesOf, Spool } from '../common/spool.ts';
import type { Plan } from '../plan/plan-types.ts';
import { allFiles, sizeOf } from '../plan/plan.ts';
import type { IncludedNode } from '../standalone/included-node.ts';
import { pack, type Source, type TaskOptions, type Trials, withArchive, withSource } from './pack.ts';
import { isStandalone, nodeFor, type StandaloneOptions, targetsOf } from './standalone.ts';

export interface BuildOptions extends TaskOptions, StandaloneOptions {
  /** A project's folder, an `npm pack` tarball, or `npm:NAME@RANGE`. The working directory by default. */
  project?: string;
  output?: string;
  startModule?: string;
  /** The script of package.json that starts the app. */
  script?: string;
  requiresUnpack?: string[];
  layout?: 'app' | 'plugin' | 'plain';
  slim?: boolean;
  platforms?: string[];
  /** Runs the app once, and ships what its start-up learns. */
  train?: boolean;
  /** Starts the new archive once, and fails if it does not start or misses something. */
  check?: boolean;
  /** An Ed25519 private key: the path of a PEM file, or PEM text. */
  sign?: string;
  /** Writes SHA256SUMS beside the outputs. */
  checksums?: boolean;
}

export interface BuildResult extends Trials {
  output: string;
  size: number;
  layout: 'app' | 'plugin' | 'plain';
  digest: string;
  startModule: string | undefined;
  /** The commands that it runs, in order, those of them that the system's shell runs, and why. Undefined for a plugin. */
  start: { commands: string[]; byShell: string[]; reason: string; kind: 'service' | 'tool' | 'both' } | undefined;
  /** The words of the command that runs it. Undefined for a plugin or a plain zip. */
  command: string[] | undefined;
  /** Of a plain zip: the names under which AWS Lambda can call it. */
  handlers: string[] | undefined;
  /** How many files the application has, packages aside. */
  files: number;
  packages: { name: string; version: string | undefined; path: string; size: number }[];
  leftOut: Notices['leftOut'];
  unpacked: { atStart: string[]; onFirstUse: string[] };
  /** Bytes before compression. */
  slim: { isOn: boolean; saving: number; of: number };
  /** The Node of a standalone file. */
  runtime: { version: string; platform: string; sha256: string } | undefined;
  /** Every file that was written: one for each platform of a standalone build. The other fields describe the first. */
  outputs: { output: string; size: number; platform: string | undefined }[];
  notes: string[];
  warnings: Warning[];
}

function commandFor({ file, isAcceptedByNode }: Output, size: number, notices: Notices): string[] {
  const fitsInString = size <= constants.MAX_STRING_LENGTH;
  if (!fitsInString) {
    const message = 'the archive is larger than the 512 MiB that "node FILE" can read';
    notices.warn(
      'BOOTPACK_TOO_LARGE_FOR_NODE',
      message,
      `Use direct execution, which has no such limit: ./${path.basename(file)}`,
    );
  }
  // Windows has no direct execution.
  return (isAcceptedByNode && fitsInString) || isWindows ? ['node', file] : [file];
}

function describeStart({ start, manifest }: Plan): BuildResult['start'] {
  if (!start || manifest.layout === 'plugin') return undefined;
  const commands = start.script?.commands.map(({ text }) => text) ?? [`node ${manifest.startModule}`];
  const byShell = start.script?.commands.flatMap(({ shell, text }) => (shell === undefined ? [] : text)) ?? [];
  return { commands, byShell, reason: start.reason, kind: start.kind ?? 'service' };
}

function summarise(
  plan: Plan,
  archive: WrittenArchive,
): Omit<BuildResult, 'output' | 'size' | 'layout' | 'command' | keyof Trials | 'outputs'> {
  const { notices, manifest, slimSaving } = plan;
  const isOn = manifest.slim === true;
  return {
    digest: archive.digest,
    startModule: manifest.startModule,
    start: describeStart(plan),
    handlers: plan.handlers,
    files: plan.appFiles.length,
    packages: archive.packages.map(({ planned: { name, version }, record }) => ({
      name,
      version,
      path: record.path,
      size: record.size,
    })),
    leftOut: notices.leftOut,
    unpacked: { atStart: plan.unpack.filter((name) => !plan.links.has(name)), onFirstUse: plan.native },
    slim: { isOn, saving: slimSaving, of: sizeOf(allFiles(plan)) + (isOn ? slimSaving : 0) },
    runtime: manifest.runtime && {
      version: manifest.runtime.version,
      platform: manifest.runtime.platform,
      sha256: manifest.runtime.sha256,
    },
    notes: [...new Set(notices.notes)],
    warnings: notices.warnings,
  };
}

/** What was named for the output, if anything, and the folder for it otherwise. */
function outputWishes(
  { project: { folder, settings, isPublished } }: Source,
  options: BuildOptions,
): [string | undefined, string] {
  // A published package has no say in where files are written on this machine.
  if (isPublished) return [options.output, process.cwd()];
  return [options.output ?? (settings.output && path.resolve(folder, settings.output)), folder];
}

async function buildFrom(
  source: Source,
  options: BuildOptions,
  output: Output,
  node?: IncludedNode,
): Promise<BuildResult> {
  const { folder, settings, notices } = source.project;
  const layout = settings.layout ?? 'app';
  if (options.sign && layout === 'plain') {
    throw new BootPackError(
      'BOOTPACK_USAGE',
      'a plain zip has no place for a signature',
      'Leave out --sign, or --layout plain.',
    );
  }
  const signingKey = options.sign === undefined ? undefined : readKey('private', options.sign);
  const inputs = [options.sign, options.runtime, source.project.isPublished ? options.project : undefined].flatMap(
    (file) => (file && !file.includes('\n') ? realPathOf(file) : []),
  );
  checkReplaceable(output.file, [folder, ...inputs]);
  const checksums = options.checksums ? [checksumsBeside(output.file)] : [];
  checksums.forEach(readChecksums);

  const spoolFolder = existingFolderOf(output.file);
  const review = (plan: Plan): void => checkReplaceable(output.file, plan.folders);
  const plainZip = new Spool(spoolFolder);
  let archive: WrittenArchive | undefined;
  try {
    let plan: Plan, trials: Trials;
    [plan, archive, trials] = await pack(source, {
      ...options,
      neverPacked: [output.file, ...checksums, ...inputs],
      spoolFolder,
      signingKey,
      review,
      node,
    });
    if (layout === 'plain') {
      const { writePlainZip } = await import('../archive/plain-zip.ts');
      await withArchive(archive, spoolFolder, (opened) => writePlainZip(opened, plainZip, notices));
    }
    const bytes: Bytes = layout === 'plain' ? plainZip : archive;
    options.signal?.throwIfAborted();
    if (output.marker) replaceFile(output.marker, bytesOf(Buffer.from(COMMONJS_MARKER)), 0o666);
    replaceFile(output.file, bytes, layout === 'plain' ? 0o666 : 0o777);
    // "node FILE" would spend on the training's megabytes much of what they save.
    const isDirect = node ?? (trials.training && !isWindows);
    const command = isDirect ? [output.file] : layout === 'app' ? commandFor(output, bytes.length, notices) : undefined;
    const written = { output: output.file, size: bytes.length };
    const outputs = [{ ...written, platform: node?.target.name }];
    return { ...written, layout, command, ...trials, outputs, ...summarise(plan, archive) };
  } catch (error) {
    throw cannotWrite(output.file, error);
  } finally {
    archive?.close();
    plainZip.close();
  }
}

async function buildStandalone(source: Source, options: BuildOptions): Promise<BuildResult> {
  const { settings, json } = source.project;
  if ((settings.layout ?? 'app') !== 'app') {
    const message = `the ${settings.layout} layout cannot be standalone, as it does not run by itself`;
    throw new BootPackError('BOOTPACK_USAGE', message, 'Leave out --standalone and --runtime, or the layout.');
  }
  const [targets, hasPlatforms] = [targetsOf(source), Boolean(settings.platforms?.length)];
  // All Nodes are checked before any file is replaced.
  const nodes: IncludedNode[] = [];
  for (const target of targets) nodes.push(await nodeFor(source, options, target));
  const results: BuildResult[] = [];
  for (const node of nodes) {
    if (hasPlatforms) settings.platforms = [node.target.name];
    const output = chooseStandaloneOutput(...outputWishes(source, options), json.name, node.target, nodes.length > 1);
    results.push(await buildFrom(source, options, output, node));
  }
  return { ...results[0], notes: results.at(-1)!.notes, outputs: results.flatMap(({ outputs }) => outputs) };
}

/** Packs an installed project into one file. Options win over the settings in package.json. */
export async function build(options: BuildOptions = {}): Promise<BuildResult> {
  const { startModule, script, requiresUnpack, layout, slim, platforms } = options;
  const result = await withSource(
    options.project ?? '.',
    { startModule, startScript: script, requiresUnpack, layout, slim, platforms },
    (source) => {
      if (isStandalone(source, options)) return buildStandalone(source, options);
      const { settings, notices } = source.project;
      return buildFrom(
        source,
        options,
        chooseOutput(...outputWishes(source, options), settings.layout ?? 'app', notices),
      );
    },
  );
  if (options.checksums) result.notes.push(...writeChecksums(result.outputs.map(({ output }) => output)));
  return result;
}
