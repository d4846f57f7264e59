import path from 'node:path';
import { fs } from '../base/fs.ts';
import { type Archive, ZipArchive } from '../format/archive.ts';
import { layerFinder, readLayers } from '../format/layers.ts';
import {
  APP_FOLDER,
  EXTRACTED_LAUNCHER_FOLDER,
  LAUNCHER,
  LAUNCHER_FOLDER,
  MANIFEST,
  MODULES_INDEX,
  RUNTIME_FOLDER,
  TRAINING,
} from '../format/layout.ts';
import { saysMoreThanNpm } from '../format/script.ts';
import { leadsToFolder, standInsFor } from '../tree/stand-ins.ts';
import { isNode, type TreeNode, unitOf } from '../tree/tree.ts';
import { contentOf, segmentsOf } from '../zip/content.ts';
import { checkBytes, checkStructure } from './check.ts';

/** One entry of the ordinary project that an archive holds. Folders are listed only when they are empty. */
export type ProjectFile = { path: string } & (
  | { kind: 'file'; executable: boolean; size: number; chunks(): Iterable<Buffer> }
  | { kind: 'link'; target: string; isToFolder: boolean; standIns(): ProjectFile[] }
  | { kind: 'directory' }
);

export const EXTRACTED_LAUNCHER = `${EXTRACTED_LAUNCHER_FOLDER}/${path.posix.basename(LAUNCHER)}`;

export const EXTRACTED_RUNTIME_FOLDER = `${EXTRACTED_LAUNCHER_FOLDER}/runtime`;

/** Whether plain Node would miss something that the manifest asks for, or the training. */
export function needsLauncher(archive: Archive): boolean {
  const { manifest } = archive;
  if (launcherEntries(archive).includes(TRAINING)) return true;
  const { typescript, nodeOptions, preload, args, loaderPath, buildInfo, env, script, runtime } = manifest;
  const saysMore = saysMoreThanNpm(script);
  return Boolean(typescript ?? nodeOptions ?? preload ?? args ?? loaderPath ?? buildInfo ?? env ?? runtime ?? saysMore);
}

/** The archive entry whose layer a node belongs to. A link in node_modules goes with the package that it leads to. */
function entryOf(node: TreeNode): string {
  const target = node.kind === 'link' && /(^|\/)node_modules\//.test(node.path) ? node.tree.find(node.path) : node;
  const { record } = unitOf(isNode(target) ? target : node);
  if (record) return record.entry;
  return node.kind === 'link' ? MODULES_INDEX : `${APP_FOLDER}${node.path}${node.kind === 'directory' ? '/' : ''}`;
}

function toProjectFile(node: TreeNode): ProjectFile {
  if (node.kind === 'directory') return { kind: 'directory', path: node.path };
  if (node.kind === 'link') {
    const standIns = (): ProjectFile[] => [...standInsFor(node)].map(toProjectFile);
    return { kind: 'link', path: node.path, target: node.target, isToFolder: leadsToFolder(node), standIns };
  }
  const { executable, size } = node.member;
  return { kind: 'file', path: node.path, executable, size, chunks: () => segmentsOf(node.tree.content(node)) };
}

function launcherEntries(archive: Archive): string[] {
  if (archive instanceof ZipArchive) {
    return [...archive.entries.keys()].filter((name) => name.startsWith(LAUNCHER_FOLDER));
  }
  return fs.readdirSync(path.join(archive.file, LAUNCHER_FOLDER)).map((name) => LAUNCHER_FOLDER + name);
}

/** The project, layer by layer, after the whole archive has been checked. */
export function projectFiles(archive: Archive, withLauncher: boolean): Map<string, ProjectFile[]> {
  const nodes = checkStructure(archive);
  if (archive instanceof ZipArchive) checkBytes(archive);
  const layers = readLayers(archive);
  const layerOf = layerFinder(archive, layers);
  const files = new Map([...layers.keys()].map((layer) => [layer, [] as ProjectFile[]]));
  const add = (entry: string, file: ProjectFile): unknown => files.get(layerOf(entry))?.push(file);
  for (const node of nodes) {
    if (node.kind !== 'directory' || node.tree.list(node).length === 0) add(entryOf(node), toProjectFile(node));
  }
  for (const name of withLauncher ? [...launcherEntries(archive), MANIFEST] : []) {
    const bytes = archive.read(name);
    const file = `${EXTRACTED_LAUNCHER_FOLDER}/${path.posix.basename(name)}`;
    add(name, { kind: 'file', path: file, executable: false, size: bytes.length, chunks: () => [bytes] });
  }
  for (const entry of archive instanceof ZipArchive && withLauncher ? archive.entries.values() : []) {
    const { name, executable, size } = entry;
    if (!name.startsWith(RUNTIME_FOLDER)) continue;
    const file = `${EXTRACTED_RUNTIME_FOLDER}/${path.posix.basename(name)}`;
    add(name, { kind: 'file', path: file, executable, size, chunks: () => segmentsOf(contentOf(entry)) });
  }
  return files;
}
