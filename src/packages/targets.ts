import type { BinaryPlatform } from '../../launcher/base/binaries.ts';
import { BootPackError } from '../../launcher/base/errors.ts';
import type { PackageJson } from '../common/package-json.ts';

/** A platform in npm's terms. Only Linux has a `libc`. */
export interface Target {
  name: string;
  os: string;
  cpu: string;
  libc: 'glibc' | 'musl' | undefined;
}

const TARGET =
  /^(linux|darwin|win32|freebsd|openbsd|sunos|aix|android)-(x64|arm64|arm|ia32|ppc64|s390x|riscv64|loong64)(?:-(musl|glibc|gnu))?$/;

export function parseTarget(name: string): Target {
  const [, os, cpu, libc] = TARGET.exec(name) ?? [];
  if (!os || (libc && os !== 'linux')) {
    const remedy =
      'Write it as OS-CPU in the terms of Node, such as linux-x64, linux-arm64-musl, darwin-arm64 or win32-x64.';
    throw new BootPackError('BOOTPACK_BAD_PLATFORM', `"${name}" is not a platform`, remedy);
  }
  return { name, os, cpu, libc: os !== 'linux' ? undefined : libc === 'musl' ? 'musl' : 'glibc' };
}

export function thisMachine(): Target {
  const { platform: os, arch: cpu } = process;
  const report =
    os === 'linux' ? (process.report.getReport() as { header: { glibcVersionRuntime?: string } }) : undefined;
  return { name: `${os}-${cpu}`, os, cpu, libc: report && (report.header.glibcVersionRuntime ? 'glibc' : 'musl') };
}

type Limits = Pick<PackageJson, 'os' | 'cpu' | 'libc'>;

export const isForSomePlatforms = ({ os, cpu, libc }: Limits): boolean => Boolean(os ?? cpu ?? libc);

/** npm's reading of `os`, `cpu` and `libc`. */
export function packageServes(limits: Limits, target: Target): boolean {
  return (['os', 'cpu', 'libc'] as const).every((field) => {
    const values = [limits[field] ?? []].flat();
    const allowed = values.filter((value) => !String(value).startsWith('!') && value !== 'any');
    return !values.includes(`!${target[field]}`) && (allowed.length === 0 || allowed.includes(target[field]!));
  });
}

export const binaryServes = ({ os, cpu }: BinaryPlatform, target: Target): boolean =>
  os === target.os && (cpu ?? target.cpu) === target.cpu;
