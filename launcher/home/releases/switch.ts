// The switch to a release, as a transaction. All that takes room on the disk comes first, and leaves the release before
// as it was. Then come renames and removals, each of which the ledgers announce, so any later start can pick up from there.
import path from 'node:path';
import { succeeds, unless } from '../../base/errors.ts';
import { fs } from '../../base/fs.ts';
import { ensureFolder } from '../../base/making.ts';
import { debug, warn } from '../../base/report.ts';
import { absolutePath, existsOnDisk } from '../../tree/mounts.ts';
import type { FileNode, TreeNode } from '../../tree/tree.ts';
import { copyOut, linesFor } from '../copies/copies.ts';
import { clearWayFor } from '../copies/databases.ts';
import { fillDraft, nameIfFree } from '../copies/drafts.ts';
import { readLayout } from '../copies/layout.ts';
import { notePlaced, type Placed, readLedger } from '../copies/ledgers.ts';
import { writeJson, writeRecord } from '../copies/records.ts';
import { placeAside, reportSetAside, setAside, setAsideFolder } from '../copies/set-aside.ts';
import type { Home } from '../home.ts';
import { CONTENTS, CURRENT, LEDGER, STRANDED, WHOLE } from '../names.ts';
import { carryOver, formerPlace } from './carry-over.ts';
import { Fences } from './fences.ts';
import { keepsItsMark, learnFromFirstForm } from './first-form.ts';
import { changedFiles, reportHiding } from './hiding.ts';
import { type Contents, contentsOf, type Others, othersIn } from './others.ts';
import { filesOf, isUntouched, nameOf, type Replacement, type Survey, surveyCopies, surveyOutput } from './survey.ts';

const remove = (file: string): unknown => unless(['ENOENT'], () => fs.unlinkSync(file));
const removeRecords = (folder: string): void => fs.rmSync(folder, { recursive: true, force: true });

function addToLedger(home: Home, release: string, lines: Placed[]): void {
  const known = new Set(readLedger(release).map((line) => JSON.stringify(line)));
  const added = lines.filter((line) => !known.has(JSON.stringify(line)));
  notePlaced(home, added, release);
}

export class Switch {
  readonly #home: Home;
  readonly #own: Contents;
  readonly #others: Others;
  readonly #survey: Survey;
  readonly #formerPlace: string;
  readonly #current: string;
  /** False where this release is current already, and only settles what another has left since. */
  readonly #isNew: boolean;
  readonly #rendered: Map<string, boolean>;
  readonly #staging: string;
  readonly #drafts = new Map<TreeNode, string>();

  constructor(home: Home, isFilled: boolean) {
    this.#home = home;
    this.#own = contentsOf(home);
    const { predecessors, siblings } = (this.#others = othersIn(home, this.#own));
    this.#current = path.join(home.release, CURRENT);
    this.#isNew = home.holds !== 'project' && !existsOnDisk(this.#current);
    this.#staging = path.join(home.records, 'drafts', 'release');
    learnFromFirstForm(home, predecessors);
    const fences = new Fences(home.root, readLayout(home)?.links ?? []);
    const from = (this.#formerPlace = formerPlace(home, predecessors));
    const setting = { fences, isFilled, from };
    this.#survey = surveyCopies(home, predecessors, setting);
    const earlier = predecessors.flatMap(({ contents }) => contents ?? []);
    const isNewBuild = this.#isNew && !home.holds && (earlier.length > 0 || siblings.length === 0);
    this.#rendered = surveyOutput(home, isNewBuild ? [this.#own, ...earlier] : [], setting, this.#survey);
  }

  run(): void {
    const isFirstTry = !existsOnDisk(this.#home.release);
    try {
      this.#prepare();
    } catch (error) {
      // The release before goes on as if this one had never been tried.
      removeRecords(this.#staging);
      if (isFirstTry) removeRecords(this.#home.release);
      throw error;
    }
    this.#commit();
    this.#tidy();
  }

  #prepare(): void {
    const home = this.#home;
    const { replacements, kept, stranded } = this.#survey;
    const groups = replacements.map(({ nodes }) => nodes).filter((nodes) => nodes.length > 0);
    removeRecords(this.#staging);
    for (const node of groups.flat()) {
      if (node.kind !== 'file') continue;
      ensureFolder(this.#staging);
      const draft = path.join(this.#staging, String(this.#drafts.size));
      this.#drafts.set(node, draft);
      fillDraft(draft, node, home.databases.has(node.path));
    }
    for (const [name, isCache] of this.#rendered) placeAside(home.root, name, isCache);
    if (this.#isNew) {
      writeJson(home, path.join(home.release, CONTENTS), this.#own);
      writeRecord(home, `${this.#current}.new`, '');
    }
    addToLedger(home, home.release, [...kept, ...groups.flatMap((nodes) => linesFor(home, nodes))]);
    addToLedger(home, path.join(home.release, '..', STRANDED), stranded);
  }

  #replace({ old, nodes }: Replacement): void {
    const home = this.#home;
    // Writing the drafts took time, in which another program may have changed the file.
    if (!isUntouched(home, old)) return;
    const [file, ...rest] = filesOf(old).map((name) => path.join(home.root, name));
    debug(`replacing ${nameOf(old)} in the home`);
    const draft = this.#drafts.get(nodes[0]);
    if (old.prints[nameOf(old)] === 'folder') {
      if (!succeeds(['ENOTEMPTY', 'EEXIST', 'EBUSY'], () => fs.rmdirSync(file))) return;
    } else if (!draft || nodes.length + Object.keys(old.prints).length > 2) remove(file);
    // Without its main file a database is not there at all, so no process finds half of each.
    rest.forEach(remove);
    if (!draft) return nodes.forEach((node) => copyOut(home, node));
    if (home.databases.has(nodes[0].path)) clearWayFor(home, nodes as FileNode[]);
    for (const node of nodes.slice(1)) nameIfFree(this.#drafts.get(node)!, absolutePath(node));
    fs.renameSync(draft, file);
  }

  #commit(): void {
    const home = this.#home;
    const { predecessors } = this.#others;
    const { replacements, inUse } = this.#survey;
    for (const each of predecessors) {
      // From here on, a release that still runs keeps out of the build output.
      if (this.#isNew && !keepsItsMark(home, each)) remove(path.join(each.folder, CURRENT));
      remove(path.join(each.folder, WHOLE));
    }
    const displaced = [...this.#rendered].flatMap(([name, isCache]) =>
      succeeds(['ENOENT'], () => setAside(home.root, name, isCache)) ? name : [],
    );
    // What is in a folder goes before the folder.
    const inOrder = replacements.toSorted((a, b) => nameOf(b.old).length - nameOf(a.old).length);
    for (const replacement of inOrder) this.#replace(replacement);
    if (this.#isNew && !home.holds) displaced.push(...carryOver(home, predecessors, this.#formerPlace));
    reportSetAside(setAsideFolder(home.root), displaced);
    for (const name of inUse) {
      const message = `${name} is not replaced by this release's, because the previous release may have it open`;
      warn('BOOTPACK_FILE_IN_USE', message, 'Start the app again once that one has stopped.');
    }
    if (!this.#isNew) return;
    reportHiding(home, changedFiles(this.#own, this.#others, this.#formerPlace), inUse);
    fs.renameSync(`${this.#current}.new`, this.#current);
  }

  #tidy(): void {
    removeRecords(this.#staging);
    for (const each of this.#others.predecessors) {
      if (each.isRunning || (path.basename(each.folder) === STRANDED && this.#survey.stranded.length > 0)) continue;
      if (keepsItsMark(this.#home, each)) remove(path.join(each.folder, LEDGER));
      else removeRecords(each.folder);
    }
  }
}
