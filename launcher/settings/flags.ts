// Node's flags: which of the manifest's are in force, and which the launcher can carry out itself.
import { splitWords } from '../base/text.ts';
import type { Manifest } from '../format/manifest.ts';

const setting = (name: string) => (): unknown => Object.assign(process, { [name]: true });

/** Flags that can be switched on in the running process, which spares a second start of Node. */
const SWITCHES: Record<string, (value: string) => unknown> = {
  '--enable-source-maps': () => process.setSourceMapsEnabled(true),
  '--no-warnings': () =>
    process
      .listeners('warning')
      .forEach((listener) => listener.name === 'onWarning' && process.off('warning', listener)),
  '--no-deprecation': setting('noDeprecation'),
  '--throw-deprecation': setting('throwDeprecation'),
  '--trace-deprecation': setting('traceDeprecation'),
  '--trace-warnings': setting('traceProcessWarnings'),
  '--dns-result-order': (order) => process.getBuiltinModule('node:dns').setDefaultResultOrder(order as 'verbatim'),
};

const nameOf = (flag: string): string => flag.split('=')[0].replaceAll('_', '-');
export const isSwitch = (flag: string): boolean => Object.hasOwn(SWITCHES, nameOf(flag));

/** The manifest's flags that are not in force. Where a flag takes one value, the user's own stands for it. */
export function missingFlags(manifest: Manifest): string[] {
  const given = [...process.execArgv, ...splitWords(process.env.NODE_OPTIONS ?? '')];
  const isOverridden = (flag: string): boolean =>
    /^--(max-|stack-|dns-)/.test(flag) && process.execArgv.some((own) => nameOf(own) === nameOf(flag));
  const isGiven = (flag: string): boolean =>
    given.findLast((own) => own === flag || (/^--(max|stack)-/.test(flag) && nameOf(own) === nameOf(flag))) === flag;
  return (manifest.nodeOptions ?? []).filter((flag) => !isGiven(flag) && !isOverridden(flag));
}

export const needsRestart = (manifest: Manifest): boolean => !missingFlags(manifest).every(isSwitch);

export function applySwitches(flags: string[]): void {
  for (const flag of flags.filter(isSwitch)) SWITCHES[nameOf(flag)](flag.split('=')[1]);
}

const SPELLINGS: Record<string, string> = { '-r': '--require', '--loader': '--experimental-loader' };
const TAKES_MODULE = /^(-r|--require|--import|--loader|--experimental-loader)(?:=(.*))?$/s;

/** Separates the flags that load packed modules from those that Node can be given. */
export function splitFlags(
  flags: string[],
  isPacked: (text: string) => boolean,
): { native: string[]; emulated: string[] } {
  const native: string[] = [];
  const emulated: string[] = [];
  for (let i = 0; i < flags.length; i++) {
    const [, flag, joined] = TAKES_MODULE.exec(flags[i]) ?? [];
    const value = flag && (joined ?? flags[i + 1]);
    if (value && isPacked(String(value))) {
      emulated.push(SPELLINGS[flag] ?? flag, value);
      if (joined === undefined) i++;
    } else native.push(flags[i]);
  }
  return { native, emulated };
}
