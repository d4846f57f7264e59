// Reads the licence of a package.json against SPDX's own list.
import parse from 'spdx-expression-parse';
import type { PackageJson } from './package-json.ts';

export interface Licence {
  text: string;
  /** `name`: it is no SPDX expression, as "UNLICENSED" and "SEE LICENSE IN …" are not. */
  kind: 'id' | 'expression' | 'name';
}

function licenceOf(declared: string): Licence {
  const text = declared.trim().replace(/(?<=[\s)])(and|or|with)(?=[\s(])/g, (word) => word.toUpperCase());
  try {
    const parsed = parse(text);
    return {
      text,
      kind: 'license' in parsed && parsed.license === text && !text.includes('LicenseRef-') ? 'id' : 'expression',
    };
  } catch {
    // The parser has no error of its own for text that it does not take.
    return { text: declared, kind: 'name' };
  }
}

/** Old packages list several, of which the user may choose. */
export function licencesOf({ license, licenses }: PackageJson): Licence[] {
  const declared = [license ?? licenses ?? []].flat().map((item) => (typeof item === 'object' ? item?.type : item));
  return declared.filter((name) => typeof name === 'string').map(licenceOf);
}
