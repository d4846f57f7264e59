// Records what is left out of an archive, so that a start and `which` can say why it is missing.
import path from 'node:path';
import type { AbsenceRecord, Rule } from '../../launcher/format/absences.ts';
import { byText } from '../common/in-order.ts';
import type { LeftOutReason } from '../common/notices.ts';
import type { Contents } from '../contents/contents.ts';
import type { FileRules } from '../files/file-rules.ts';
import type { Project } from '../project/project.ts';

/** A start may have to read the record. Beyond so many paths, the deepest go unexplained. */
const MAX_PATHS = 5000;

const RULE_FOR_PACKAGE: Partial<Record<LeftOutReason, Rule>> = {
  'development only': 'devDependencies',
  excluded: 'excludeDependencies',
  provided: 'provided',
};

export function recordAbsences({ folder, notices }: Project, rules: FileRules, contents: Contents): AbsenceRecord {
  const { placement, selection } = contents;
  const heldBack = notices.leftOut.flatMap(({ name, reason }): [string, Rule][] =>
    reason === 'secret' || reason === 'cache' ? [[path.resolve(folder, name), reason]] : [],
  );
  const paths = [...rules.absent, ...heldBack]
    .map(([file, rule]): [string, Rule] => [placement.of(file) ?? '', rule])
    .filter(([name]) => name !== '')
    .sort(byText(([name]) => name))
    .sort(([a], [b]) => a.split('/').length - b.split('/').length);
  const packages = [...selection.dropped].map(([{ installedName }, reason]): [string, Rule] => [
    `node_modules/${installedName}`,
    RULE_FOR_PACKAGE[reason]!,
  ]);
  const record: AbsenceRecord = {};
  for (const [name, rule] of new Map([...paths.slice(0, MAX_PATHS), ...packages.sort(byText(([name]) => name))])) {
    (record[rule] ??= []).push(name);
  }
  return record;
}
