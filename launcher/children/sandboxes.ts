// Under Node's permission model, a worker or a child has only the rights that its flags name.

export const isPermissionSwitch = (flag: string): boolean => /^--(experimental-)?permission$/.test(flag);

function mayUseAllFiles(flags: string[], verb: string): boolean {
  const name = `--allow-fs-${verb}`;
  return flags.some((flag, i) => flag === `${name}=*` || (flag === '*' && flags[i - 1] === name));
}

/** Whether such flags may keep the launcher from the archive, the cache or the home. */
export const isShutIn = (flags: string[]): boolean =>
  flags.some(isPermissionSwitch) && !(mayUseAllFiles(flags, 'read') && mayUseAllFiles(flags, 'write'));
