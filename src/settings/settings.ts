import { BootPackError } from '../../launcher/base/errors.ts';
import type { Notices } from '../common/notices.ts';
import { isRecord, type PackageJson } from '../common/package-json.ts';
import { readLayerSetting } from './layers.ts';
import * as read from './setting-readers.ts';

/** Names with ranges, or a list of "name" and "name@range". */
const requirements: read.Reader<Record<string, string>> = (value, where) => {
  if (isRecord(value)) return read.recordOf(read.text)(value, where);
  return Object.fromEntries(
    read
      .listOf(read.text)(value, where)
      .map((item) => [/^.[^@]*/.exec(item)?.[0], /^.[^@]*@(.*)$/.exec(item)?.[1] ?? '*']),
  );
};

/** True, or custom properties. `time: true` asks for the time of the build. */
const buildInfo: read.Reader<Record<string, unknown> | undefined> = (value, where) => {
  if (!isRecord(value)) return read.flag(value, where) ? {} : undefined;
  const { properties, ...others } = value;
  return isRecord(properties) ? { ...properties, ...others } : value;
};

const home: read.Reader<string> = (value, where) =>
  /^(true|false)$/i.test(String(value)) ? String(read.flag(value, where)) : read.filePath(value, where);

const variables: read.Reader<Record<string, string>> = (value, where) => {
  const values = read.recordOf(read.scalar)(value, where);
  const wrong = Object.keys(values).find((name) => !/^[^=\0\s]+$/.test(name));
  if (wrong !== undefined) throw read.badSetting(`a name in ${where}`, "a variable's name", wrong);
  return values;
};

const seconds: read.Reader<number> = (value, where) => {
  if (Number(read.scalar(value, where)) > 0) return Number(value);
  throw read.badSetting(where, 'a number of seconds', value);
};

const TRIAL = { args: read.words, seconds };

const trial: read.Reader<read.ObjectOf<typeof TRIAL> | false> = (value, where) =>
  isRecord(value) ? read.objectOf(TRIAL)(value, where) : read.flag(value, where) && {};

const SHAPE = {
  startModule: read.filePath,
  startScript: read.text,
  output: read.filePath,
  layout: read.oneOf('app', 'plugin', 'plain'),
  requiresUnpack: read.commaList,
  include: read.paths,
  exclude: read.paths,
  excludeDependencies: read.commaList,
  includeDev: read.flag,
  provided: read.commaList,
  slim: read.flag,
  train: trial,
  check: trial,
  standalone: read.flag,
  runtime: read.filePath,
  windows: read.objectOf({ icon: read.filePath, console: read.flag, versionInfo: read.recordOf(read.scalar) }),
  platforms: read.commaList,
  nodeOptions: read.words,
  preload: read.paths,
  args: read.words,
  loaderPath: read.paths,
  home,
  writable: read.paths,
  env: variables,
  launchScript: (value: unknown, where: string): string =>
    read.listOf(read.text)(value, where).join('\n').replaceAll('\r\n', '\n'),
  buildInfo,
  layers: readLayerSetting,
  plugin: read.objectOf({
    delegation: read.oneOf('child-first', 'parent-first'),
    requires: requirements,
    requiredFiles: read.paths,
    trustedKeys: read.listOf(read.text),
  }),
  image: read.objectOf({
    base: read.text,
    tag: read.text,
    tags: read.commaList,
    ports: read.listOf(read.scalar),
    env: read.recordOf(read.scalar),
    labels: read.recordOf(read.scalar),
    user: read.scalar,
    entrypoint: read.words,
    format: read.oneOf('oci', 'docker'),
    insecureRegistry: read.commaList,
    registryCa: read.paths,
  }),
};

export type Settings = read.ObjectOf<typeof SHAPE>;

const SECTIONS = ['bootpack', 'boot-pack', 'bootPack'];

/** The settings in package.json, under any of the names that people give the section. */
export function readSettings(json: PackageJson, notices: Notices): Settings {
  const sections = SECTIONS.filter((name) => json[name] != null).map((name) => read.objectOf(SHAPE)(json[name], name));
  if (json.requiresUnpack != null) {
    sections.push({ requiresUnpack: SHAPE.requiresUnpack(json.requiresUnpack, 'requiresUnpack') });
  }
  for (const key of Object.keys(json)) {
    const meant =
      !SECTIONS.includes(key) && key !== 'requiresUnpack' && read.suggestion(key, ['bootpack', 'requiresUnpack']);
    if (meant) {
      notices.warn(
        'BOOTPACK_UNKNOWN_SETTING',
        `package.json has "${key}", which is not read; did you mean "${meant}"?`,
      );
    }
  }

  const settings: Record<string, unknown> = {};
  for (const [key, value] of sections.flatMap(Object.entries)) {
    if (key === 'requiresUnpack') settings[key] = [...((settings[key] as string[]) ?? []), ...value];
    else if (key in settings && JSON.stringify(settings[key]) !== JSON.stringify(value)) {
      throw new BootPackError(
        'BOOTPACK_BAD_SETTING',
        `package.json sets ${key} twice, to different values`,
        'Keep one "bootpack" section.',
      );
    } else settings[key] = value;
  }
  return settings;
}
