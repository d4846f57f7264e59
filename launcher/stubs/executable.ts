// The script inside a Windows executable. The archive follows the program, and names its launcher after the stamp.
import fs from 'node:fs';
import { runInThisContext } from 'node:vm';
import { withFile } from '../base/fs.ts';
import { readHead } from '../format/stamp.ts';
import { stubSource } from '../format/stub.ts';
import type { Request } from '../values/request.ts';
import { fileBlock } from '../zip/block.ts';

const file = process.execPath;
const [head] = withFile(file, 'r', 0, (fd) => readHead(fileBlock(file, fd, fs.fstatSync(fd).size), 1024));
const window = /^\{"offset".*\}/m.exec(head);
if (!window) {
  console.error(`error: ${file} is damaged: it is cut short [BOOTPACK_DAMAGED_ARCHIVE]`);
  process.exit(1);
}
process.argv[1] = file;
const request: Request = { role: 'app', file, lacksFlags: true };
runInThisContext(stubSource(JSON.parse(window[0])))(process.getBuiltinModule, request);
