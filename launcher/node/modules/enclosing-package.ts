import path from 'node:path';

/** Node 26 strips types under node_modules only where every enclosing package is private. */
export function enclosingPackage<T>(
  file: string,
  read: (file: string) => T | null | undefined,
  isPrivate: (fields: T) => unknown,
): T | undefined {
  let innermost: T | undefined;
  for (const match of file.matchAll(/[\\/]node_modules[\\/](?:@[^\\/]+[\\/])?[^\\/]+/g)) {
    const fields = read(path.join(file.slice(0, match.index + match[0].length), 'package.json'));
    if (fields && !isPrivate(fields)) return fields;
    innermost = fields ?? innermost;
  }
  return innermost;
}
