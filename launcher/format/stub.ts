import { FRAME_PREFIX, LAUNCHER } from './layout.ts';

/** Where the launcher lies in an archive. It is stored, so reading it takes no zip code and no zlib. */
export interface LauncherWindow {
  offset: number;
  size: number;
}

/**
 * The source of a function (require, request) that loads the launcher from `request.file`, or from `request.fd`
 * when that is open already, and starts it. It holds no single quote and no newline, so that sh can quote it.
 * The launcher is a script of its own: as part of the prelude it would keep the whole file's text alive.
 */
export function stubSource({ offset, size }: LauncherWindow): string {
  // Offsets keep one width, so that the prelude's length does not depend on the number written in it.
  const position = String(offset).padStart(7);
  return (
    `((r,q)=>{let f=r("fs"),m={},s;q.fd??=f.openSync(q.file);q.code=Buffer.alloc(${size});` +
    `try{f.readSync(q.fd,q.code,0,${size},${position});` +
    `r("vm").compileFunction(q.code.latin1Slice(),["module","require"],{filename:"${FRAME_PREFIX}${LAUNCHER}"})(m,r);` +
    `s=m.exports.prepare(q)}catch(e){if(/^BOOTPACK/.test(e.code))throw e;` +
    `e="error: "+q.file+" is damaged: ${LAUNCHER} does not load on Node "+process.version+" ("+e+") [BOOTPACK_DAMAGED_ARCHIVE]";` +
    `if(q.role=="library")throw Error(e);console.error(e);process.exit(1)}return s()})`
  );
}

/** The script of `node -e SCRIPT -- ARCHIVE`, which starts an archive without Node decoding it. Flags can make it an ES module. */
export const directSource = (window: LauncherWindow): string =>
  `${stubSource(window)}(globalThis.require??process.getBuiltinModule,{role:"direct",file:process.argv[1]})`;
