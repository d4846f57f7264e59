/** The package that a specifier asks for. Undefined for a path, a URL or a `#name`. */
export const packageNameOf = (specifier: string): string | undefined =>
  /^(@[^/]+\/)?[^./\\#@][^/:]*(?=\/|$)/.exec(specifier)?.[0];
