// The build turns every range into plain comparators with the semver package, so little is left to do here.

function parse(version: string): [numbers: number[], prerelease: string[]] | undefined {
  const match = /^v?(\d+)\.(\d+)\.(\d+)(?:-([^+]+))?(?:\+.*)?$/.exec(version);
  return match ? [match.slice(1, 4).map(Number), match[4]?.split('.') ?? []] : undefined;
}

function compareIdentifiers(a: string, b: string): number {
  const [aIsNumber, bIsNumber] = [a, b].map((identifier) => /^\d+$/.test(identifier));
  if (aIsNumber && bIsNumber) return Number(a) - Number(b);
  if (aIsNumber !== bIsNumber) return aIsNumber ? -1 : 1;
  return a < b ? -1 : Number(a > b);
}

function compare([a, aPre]: [number[], string[]], [b, bPre]: [number[], string[]]): number {
  const byNumber = a.map((number, i) => number - b[i]).find(Boolean);
  if (byNumber) return byNumber;
  if (aPre.length === 0 || bPre.length === 0) return bPre.length - aPre.length;
  const byIdentifier = aPre.slice(0, bPre.length).map((identifier, i) => compareIdentifiers(identifier, bPre[i]));
  return byIdentifier.find(Boolean) ?? aPre.length - bPre.length;
}

/** `comparators` is like ">=1.2.0 <2.0.0-0||3.0.0". "*" admits every version, prereleases too. */
export function satisfies(version: string | undefined, comparators: string): boolean {
  if (comparators === '*') return true;
  const actual = parse(version ?? '');
  if (!actual) return false;
  return comparators.split('||').some((alternative) => {
    const bounds = alternative.split(' ').map((comparator) => {
      const [, operator, bound] = /^([<>]?=?)(.*)$/.exec(comparator)!;
      return { operator: operator || '=', bound: parse(bound) };
    });
    const holds = bounds.every(({ operator, bound }) => {
      const order = bound ? compare(actual, bound) : NaN;
      return operator.includes(order < 0 ? '<' : order > 0 ? '>' : order === 0 ? '=' : '?');
    });
    // As in npm, a prerelease counts only against a range that names a prerelease of the same version.
    const namesIt = bounds.some(({ bound }) => bound?.[1].length && String(bound[0]) === String(actual[0]));
    return holds && (actual[1].length === 0 || namesIt);
  });
}
