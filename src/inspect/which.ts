import path from 'node:path';
import picomatch from 'picomatch';
import { parseJson } from '../../launcher/base/errors.ts';
import { Absences } from '../../launcher/format/absences.ts';
import type { ZipArchive } from '../../launcher/format/archive.ts';
import { isNode, Tree } from '../../launcher/tree/tree.ts';
import { readAll } from '../../launcher/zip/content.ts';
import { tidyGlob } from '../common/globs.ts';
import { isRecord } from '../common/package-json.ts';
import { listArchive, type ListedFile, type ListedPackage } from './listing.ts';
import { withArchiveFile } from './open.ts';

export interface WhichMatch extends Pick<ListedPackage, 'name' | 'version' | 'path' | 'why'> {
  /** The application's own files, as opposed to a package's. */
  isApplication: boolean;
  /** Whether the query names the package, or a module that it exports. */
  providesModule: boolean;
  files: string[];
}

/** Whether a package's `exports` offers a subpath such as "./sub". */
function exportsSubpath(archive: ZipArchive, packagePath: string, subpath: string): boolean {
  const node = new Tree(archive).find(`${packagePath}/package.json`);
  const exports = node.kind === 'file' && parseJson(readAll(node.tree.content(node)).toString())?.exports;
  const offers = ([key, target]: [string, unknown]): boolean => {
    const [prefix, suffix] = key.split('*');
    return (
      target !== null &&
      (suffix === undefined ? key === subpath : subpath.startsWith(prefix) && subpath.endsWith(suffix))
    );
  };
  return isRecord(exports) && Object.entries(exports).some(offers);
}

/** Why a path of the project, or a package, is not in an archive. Undefined if the build did not leave it out. */
export function whyAbsent(file: string, query: string): Promise<string | undefined> {
  return withArchiveFile(file, async (archive) => {
    const [absences, tree, name] = [new Absences(archive), new Tree(archive), tidyGlob(query)];
    const inProject = (each: string): string => path.posix.join(archive.manifest.project ?? '', each);
    const isPacked = (each: string): boolean => [each, inProject(each)].some((place) => isNode(tree.find(place)));
    const wanted = [name, `${name}.js`, `${name}.json`, `node_modules/${name}`].filter((each) => !isPacked(each));
    const absence = isPacked(name) ? undefined : wanted.map((each) => absences.of(inProject(each))).find(Boolean);
    return absence && absences.explain(absence);
  });
}

/** The packages that provide a module or hold a file. `query` is a name, a path or a glob. */
export function which(file: string, query: string): Promise<WhichMatch[]> {
  const glob = tidyGlob(query);
  const isMatch = picomatch(glob, { dot: true });
  const matches = (name: string): boolean => name === glob || isMatch(name);
  const matchingFiles = (files: ListedFile[], places: string[]): string[] =>
    files
      .map(({ name }) => name)
      .filter((name) => {
        const asModule = name.replace(/(\/index)?\.([cm]?js|json|node)$/, '');
        return (
          matches(name) ||
          matches(path.posix.basename(name)) ||
          places.some((place) => matches(`${place}/${name}`) || `${place}/${asModule}` === glob)
        );
      });

  return withArchiveFile(file, async (archive) => {
    const { appFiles, packages } = await listArchive(archive);
    const { name = 'the application', version, project = '' } = archive.manifest;
    const own = {
      name,
      version,
      path: project,
      why: undefined,
      isApplication: true,
      providesModule: false,
      files: matchingFiles(appFiles, []),
    };
    const found = packages.map(({ name, version, path: place, why, files }): WhichMatch => {
      const names = [name, place.replace(/^.*node_modules\//, '')];
      const exported = names.some(
        (each) => glob.startsWith(`${each}/`) && exportsSubpath(archive, place, `.${glob.slice(each.length)}`),
      );
      const providesModule = exported || [...names, place, `${name}@${version}`].some(matches);
      return {
        name,
        version,
        path: place,
        why,
        isApplication: false,
        providesModule,
        files: matchingFiles(files, [...names, place]),
      };
    });
    return [own, ...found].filter((match) => match.providesModule || match.files.length > 0);
  });
}
