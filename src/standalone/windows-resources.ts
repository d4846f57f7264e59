// What Explorer shows of a Windows executable, and whether it opens a console.
import fs from 'node:fs';
import path from 'node:path';
import { Data, NtExecutable, NtExecutableResource, Resource } from 'resedit';
import { isFile } from '../../launcher/base/fs.ts';
import { isWithin } from '../../launcher/base/paths.ts';
import { isRecord } from '../common/package-json.ts';
import { bytesOf, sha256 } from '../common/spool.ts';
import type { Project } from '../project/project.ts';
import { badSetting } from '../settings/setting-readers.ts';
import { type IncludedNode, slotOf } from './included-node.ts';
import { readyForArchive } from './windows.ts';

const [ICON, ICON_GROUP, VERSION_INFO] = [3, 14, 16];
const US_ENGLISH = { lang: 1033, codepage: 1200 };
const WITHOUT_CONSOLE = 2;
const APPLICATION = 1;
const WINDOWS_NT = 0x40004;

function versionStrings({ json, settings }: Project): Record<string, string> {
  const name = path.posix.basename(json.name ?? 'app');
  const author = isRecord(json.author) ? json.author.name : json.author;
  const strings = {
    ProductName: name,
    InternalName: name,
    OriginalFilename: `${name}.exe`,
    // Task Manager shows this as the program's name.
    FileDescription: json.description || name,
    ProductVersion: json.version,
    FileVersion: json.version,
    CompanyName: typeof author === 'string' ? author.replace(/\s*[<(].*/s, '') : undefined,
  };
  const given = Object.entries(settings.windows?.versionInfo ?? {});
  const all = [
    ...Object.entries(strings),
    ...given.map(([key, text]) => [key.replace(/^./, (c) => c.toUpperCase()), text]),
  ];
  return Object.fromEntries(all.filter(([, text]) => typeof text === 'string'));
}

/** Windows compares versions as four numbers of 16 bits. */
function numbersOf(version = ''): [number, number, number, number] {
  const parts = /^v?([\d.]*)/.exec(version)![1].split('.');
  const [major, minor, patch, build] = [0, 1, 2, 3].map((i) => Math.min(Number(parts[i] ?? 0), 0xffff));
  return [major, minor, patch, build];
}

function versionInfoOf(project: Project): Resource.VersionInfo {
  const strings = versionStrings(project);
  const info = Resource.VersionInfo.create(US_ENGLISH.lang, { fileOS: WINDOWS_NT, fileType: APPLICATION }, []);
  info.setFileVersion(...numbersOf(strings.FileVersion), US_ENGLISH.lang);
  info.setProductVersion(...numbersOf(strings.ProductVersion), US_ENGLISH.lang);
  info.setStringValues(US_ENGLISH, strings);
  return info;
}

function readIcons({ folder, isPublished }: Project, name: string): Data.IconFile['icons'][number]['data'][] {
  const file = path.resolve(folder, name);
  const refusal = badSetting('bootpack.windows.icon', 'the path of an .ico file', name);
  // A published package has no say in which files of this machine are read.
  if (!isFile(file) || (isPublished && !isWithin(fs.realpathSync(file), folder))) throw refusal;
  const bytes = new Uint8Array(fs.readFileSync(file));
  let icons: Data.IconFile['icons'];
  try {
    ({ icons } = Data.IconFile.from(bytes));
  } catch {
    // The library has no error of its own for a file that is something else.
    throw refusal;
  }
  if (icons.length === 0) throw refusal;
  return icons.map(({ data }) => data);
}

export function withResources(node: IncludedNode, project: Project): IncludedNode {
  const { icon, console: hasConsole = true } = project.settings.windows ?? {};
  const icons = icon === undefined ? undefined : readIcons(project, icon);
  const program = NtExecutable.from(node.data);
  const resources = NtExecutableResource.from(program);
  const replaced: unknown[] = icons ? [VERSION_INFO, ICON, ICON_GROUP] : [VERSION_INFO];
  resources.entries = resources.entries.filter(({ type }) => !replaced.includes(type));
  versionInfoOf(project).outputToResourceEntries(resources.entries);
  if (icons) Resource.IconGroupEntry.replaceIconsForResource(resources.entries, 1, US_ENGLISH.lang, icons);
  resources.outputResource(program);
  if (!hasConsole) program.newHeader.optionalHeader.subsystem = WITHOUT_CONSOLE;
  const data = readyForArchive(Buffer.from(program.generate()));
  return { ...node, data, slot: slotOf(sha256(bytesOf(data))) };
}
