// Warns of an image that would not start on its base, or that Kubernetes would not start.
import satisfies from 'semver/functions/satisfies.js';
import validRange from 'semver/ranges/valid.js';
import { someOf } from '../../launcher/base/text.ts';
import { SUPPORTED_NODES } from '../common/own-files.ts';
import { isRecord } from '../common/package-json.ts';
import type { Build } from '../files/addon-builds.ts';
import type { Plan } from '../plan/plan-types.ts';
import { DEFAULT_ID, type ImageSettings, picksUser, userOf } from './assemble.ts';
import { BaseFacts } from './base-facts.ts';
import { type Libc, UnreadableLayer } from './base-files.ts';
import type { BaseImage } from './base.ts';
import { nodeCommandOf, shellsOf, wrapperOf } from './entry-point.ts';
import { APP_ROOT } from './layer.ts';
import { type NativeNeed, nativeNeeds } from './native-needs.ts';
import { cpuOf, describePlatform } from './oci.ts';

/** A Node that the image brings along. */
export interface IncludedNode {
  version: string;
  /** Undefined for one that is linked statically. */
  libc: Libc | undefined;
}

export interface CheckedBase extends BaseImage {
  /** Of the Node that will run the app, as in process.version, where that is known. */
  nodeVersion: string | undefined;
  /** What its /etc needs for the user that boot-pack has picked. */
  accounts: Record<string, string> | undefined;
}

export interface BaseCheck {
  settings: ImageSettings;
  includedNode?: IncludedNode;
  signal?: AbortSignal;
}

const CPP_LIBRARY = 'libstdc++.so.6';
/** process.versions.modules, by major. */
const ABIS: Record<string, number> = {
  18: 108,
  19: 111,
  20: 115,
  21: 120,
  22: 127,
  23: 131,
  24: 137,
  25: 141,
  26: 147,
};

const majorOf = (version: string): number => parseInt(version.replace(/^v/, ''));
const abiOf = (version: string): number | undefined =>
  majorOf(version) === majorOf(process.version) ? Number(process.versions.modules) : ABIS[majorOf(version)];

interface Subject {
  plan: Plan;
  base: BaseImage;
  facts: BaseFacts;
  /** Such as "the base for linux/amd64". */
  label: string;
}

async function checkOwnNode({ plan: { notices, json }, base, facts, label }: Subject): Promise<string | undefined> {
  const node = await facts.node();
  if (!node.isFound) {
    const remedy = node.elsewhere
      ? `It has ${node.elsewhere}. Add that folder to PATH in bootpack.image.env.`
      : 'Choose a --base with Node, such as node:24-slim, or give --standalone.';
    notices.warn('BOOTPACK_BASE_LACKS_NODE', `${label} has no "${nodeCommandOf(base)}" to start the app with`, remedy);
    return undefined;
  }
  const engines = isRecord(json.engines) && typeof json.engines.node === 'string' ? json.engines.node : '*';
  const ranges = [
    [SUPPORTED_NODES.range, 'the launcher needs'],
    [engines, 'the "engines" of package.json ask for'],
  ];
  const unmet = ranges.find(([range]) => node.version && validRange(range) && !satisfies(node.version, range));
  if (unmet) {
    const message = `${label} has Node ${node.version}, and ${unmet[1]} ${unmet[0]}`;
    notices.warn('BOOTPACK_BASE_NODE_VERSION', message, 'Choose a --base with such a Node.');
  }
  return node.version;
}

async function checkLibraryFor({ libc }: IncludedNode, { plan, facts, label }: Subject): Promise<void> {
  if (!libc) return;
  const hasLibc = (await facts.libraries(true))?.includes(libc);
  if (hasLibc && (await facts.hasFileNamed(CPP_LIBRARY))) return;
  const example = libc === 'musl' ? 'Alpine with its libstdc++ package' : 'debian:stable-slim';
  const message = `the included Node needs ${hasLibc ? CPP_LIBRARY : libc}, which ${label} does not have`;
  plan.notices.warn('BOOTPACK_BASE_LIBC', message, `Choose a --base with ${libc} and libstdc++, such as ${example}.`);
}

async function checkAddons(subject: Subject, version: string | undefined, included?: IncludedNode): Promise<void> {
  const { plan, base, facts, label } = subject;
  const cpu = cpuOf(base.config);
  const needs = nativeNeeds(plan, cpu);
  const labelsOf = (unmet: NativeNeed[]): string =>
    someOf(
      unmet.map((need) => need.label),
      4,
    );
  const isChoosy = needs.some(({ builds }) => builds.some(({ libc }) => libc));
  const libraries = included ? included.libc && [included.libc] : isChoosy ? await facts.libraries(false) : undefined;
  const loads = ({ libc }: Build): boolean => !libc || !libraries || libraries.includes(libc);

  const forOtherLibrary = needs.filter(({ builds }) => !builds.some(loads));
  if (forOtherLibrary.length > 0) {
    const [other, target, example] =
      libraries![0] === 'musl'
        ? ['glibc', `linux-${cpu}-musl`, 'node:24-slim']
        : ['musl', `linux-${cpu}`, 'node:24-alpine'];
    plan.notices.warn(
      'BOOTPACK_BASE_LIBC',
      `${label} uses ${libraries![0]}, and the native code of ${labelsOf(forOtherLibrary)} is for ${other}`,
      `Give --platform ${target}, or choose a --base with ${other}, such as ${example}.`,
    );
  }

  const abi = version && abiOf(version);
  const forOtherNode = needs.filter(
    ({ builds }) => abi && builds.some(loads) && !builds.some((build) => loads(build) && (build.abi ?? abi) === abi),
  );
  if (forOtherNode.length > 0) {
    const needed = forOtherNode[0].builds.findLast(loads)!.abi;
    const major = Object.keys(ABIS).find((each) => ABIS[each] === needed);
    plan.notices.warn(
      'BOOTPACK_BASE_ABI',
      `the image has Node ${version} (ABI ${abi}), and the addon of ${labelsOf(forOtherNode)} is compiled for ${major ? `Node ${major} (ABI ${needed})` : `ABI ${needed}`}`,
      `Run "npm rebuild" under Node ${majorOf(version!)}, or give the image the Node that the addon is for.`,
    );
  }
}

async function checkShells({ plan, facts, label }: Subject): Promise<void> {
  for (const shell of shellsOf(plan)) {
    if (await facts.hasProgram(shell)) continue;
    const remedy = 'Choose a --base that has it, or make the script a plain command, as docs/starting.md describes.';
    const message = `the start script needs the shell ${shell}, which ${label} does not have`;
    plan.notices.warn('BOOTPACK_BASE_LACKS_SHELL', message, remedy);
  }
}

async function checkEntryPoint(
  { plan: { notices }, base, facts, label }: Subject,
  { entrypoint }: ImageSettings,
): Promise<void> {
  const [own, [program] = []] = [wrapperOf(base), entrypoint];
  const isOfBase = program && program !== 'inherit' && !program.startsWith(`${APP_ROOT}/`) && !program.startsWith('.');
  if (isOfBase && !(await facts.hasProgram(program))) {
    const message = `${label} has no "${program}", with which bootpack.image.entrypoint starts`;
    notices.warn('BOOTPACK_BASE_ENTRYPOINT', message, 'Name a program that the base has.');
  }
  if (entrypoint || own.length === 0) return;
  const message = `the entry point of ${label}, "${own.join(' ')}", is dropped`;
  const remedy = 'Set bootpack.image.entrypoint to "inherit" to keep it, or to [] to drop it quietly.';
  // That of the official images only puts "node" before a file's name.
  if (own.join() === 'docker-entrypoint.sh') notices.notes.push(`The base's entry point, ${own[0]}, is dropped.`);
  else notices.warn('BOOTPACK_BASE_ENTRYPOINT', message, remedy);
}

async function checkBase(
  plan: Plan,
  base: BaseImage,
  { settings, includedNode, signal }: BaseCheck,
): Promise<CheckedBase> {
  const label = `the base for ${describePlatform(base.config)}`;
  const subject = { plan, base, label, facts: new BaseFacts(base, settings, signal) };
  let isReported = false;
  const unlessUnreadable = async <T>(check: Promise<T>): Promise<T | undefined> => {
    try {
      return await check;
    } catch (error) {
      if (!(error instanceof UnreadableLayer)) throw error;
      const message = `${label} is not checked against the app, as a layer cannot be read: ${error.message}`;
      if (!isReported) {
        plan.notices.warn('BOOTPACK_BASE_UNCHECKED', message, 'Start the image once before you deploy it.');
      }
      isReported = true;
      return undefined;
    }
  };

  if (includedNode) await unlessUnreadable(checkLibraryFor(includedNode, subject));
  const version = includedNode?.version.replace(/^v/, '') ?? (await unlessUnreadable(checkOwnNode(subject)));
  await unlessUnreadable(checkAddons(subject, version, includedNode));
  await unlessUnreadable(checkShells(subject));
  await unlessUnreadable(checkEntryPoint(subject, settings));

  const user = userOf(settings, base);
  const isNamed = !/^(\d+|root|)(:|$)/.test(user);
  const numericUser = isNamed ? await unlessUnreadable(subject.facts.numbersOf(user)) : undefined;
  if (isNamed && !numericUser) {
    plan.notices.warn(
      'BOOTPACK_NAMED_USER',
      `${label} gives no number for the user "${user}", and Kubernetes refuses a name under runAsNonRoot`,
      'Set bootpack.image.user to numbers, such as "1000:1000".',
    );
  }
  const isPicked = picksUser(settings, { ...base, numericUser });
  const accounts = isPicked ? await unlessUnreadable(subject.facts.accountsWith(DEFAULT_ID)) : undefined;
  return { ...base, numericUser, accounts, nodeVersion: version && `v${version}` };
}

/** With an included Node, a base needs only that Node's C and C++ libraries. */
export async function checkBases(plan: Plan, bases: BaseImage[], check: BaseCheck): Promise<CheckedBase[]> {
  const checked: CheckedBase[] = [];
  for (const base of bases) checked.push(await checkBase(plan, base, check));
  return checked;
}
