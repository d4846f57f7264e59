import { isSystemError, unless } from '../base/errors.ts';
import { fs, namesIn, statOf, targetOf } from '../base/fs.ts';

/**
 * The descriptors beyond the standard three that this process was given, such as systemd's sockets. Node marks them all
 * close-on-exec, so they are told from its own by kind: it has event queues, the null device, and both ends of pipes.
 */
export function inheritedDescriptors(own: (number | undefined)[]): number[] {
  const names = namesIn(process.platform === 'linux' ? '/proc/self/fd' : '/dev/fd');
  const open = names
    .map(Number)
    .filter((fd) => fd > 2 && !own.includes(fd))
    .flatMap((fd) => {
      const stats = unless(isSystemError, () => fs.fstatSync(fd));
      return stats ? [{ fd, stats }] : [];
    });
  const nullDevice = statOf('/dev/null')?.rdev;
  const isAnonymous = (fd: number): boolean => targetOf(`/proc/self/fd/${fd}`)?.startsWith('anon_inode:') ?? false;
  return open
    .filter(({ fd, stats }) => {
      if (stats.isFIFO()) {
        return open.filter((other) => other.stats.isFIFO() && other.stats.ino === stats.ino).length === 1;
      }
      if (stats.isCharacterDevice()) return stats.rdev !== nullDevice;
      return (stats.isFile() || stats.isSocket() || stats.isDirectory()) && !isAnonymous(fd);
    })
    .map(({ fd }) => fd);
}
