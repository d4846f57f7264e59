import { FRAME_FOLDER } from '../base/parts.ts';
import { LAUNCHER } from './layout.ts';

/** Supplied by the bundler: the supported Nodes, in words. */
declare const NEEDED_NODE: string;

/** Where the launcher lies in an archive. It is stored, so reading it takes no zip code and no zlib. */
export interface LauncherWindow {
  offset: number;
  size: number;
  /** Where the training starts, in a trained archive. Zero during the training itself. */
  training?: number;
}

/**
 * The source of a function (require, request) that loads the launcher from `request.file`, and starts it. It holds no
 * single quote and no newline, so that sh can quote it, and no recent syntax, so that an old Node can be told that it is.
 * The launcher is a script of its own: as part of the prelude it would keep the whole file's text alive.
 */
export function stubSource({ offset, size, training }: LauncherWindow): string {
  // Offsets keep one width, so that the prelude's length does not depend on the number written in it.
  const position = String(offset).padStart(7);
  const window = `{offset:${position},size:${size}${training === undefined ? '' : `,training:${String(training).padStart(12)}`}}`;
  return (
    `((r,q)=>{let f=r("fs"),m={},s,x=e=>{e="error: "+q.file+e;if(q.role=="library")throw Error(e);console.error(e);process.exit(1)};` +
    `if(!process.getBuiltinModule)x(" needs Node ${NEEDED_NODE}, and this is "+process.version+" [BOOTPACK_OLD_NODE]");` +
    `q.fd=f.openSync(q.file,"r");q.window=${window};q.code=Buffer.alloc(${size});try{f.readSync(q.fd,q.code,0,${size},q.window.offset);` +
    `r("vm").compileFunction(q.code.toString("latin1"),["module","require"],{filename:"${FRAME_FOLDER}launcher.cjs"})(m,r);` +
    `s=m.exports.prepare(q)}catch(e){if(/^BOOTPACK/.test(e.code))throw e;` +
    `x(" is damaged: ${LAUNCHER} does not load on Node "+process.version+" ("+e+") [BOOTPACK_DAMAGED_ARCHIVE]")}return s()})`
  );
}

/** The script of `node -e SCRIPT -- ARCHIVE`, which starts an archive without Node decoding it. Flags can make it an ES module. */
export const directSource = (window: LauncherWindow): string =>
  `${stubSource(window)}(globalThis.require||process.getBuiltinModule,{role:"app",file:process.argv[1]})`;
