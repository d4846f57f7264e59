// A V8 code cache that is made after start-up, so that it holds the functions that start-up calls.
// Node's own compile cache is made before a module runs, and holds only its top level.
import { compilePart, compilePartsWith } from '../base/parts.ts';
import { borrow } from '../base/scratch.ts';
import { type CachedCode, canMoveCode, supplyCommonJs, supplyEsModules } from '../node/modules/compile.ts';
import { crc32 } from '../zip/zlib.ts';
import type { WarmSession } from './session.ts';

function codeFor(session: WarmSession, key: string, source: string): CachedCode {
  const { store } = session;
  const [blob, sourceCrc] = [
    store.index.code[key],
    source === session.lastText?.[0] ? session.lastText[1] : crc32(source),
  ];
  const learn = (serialize: () => Buffer): void => {
    session.newCode.set(key, [sourceCrc, serialize, source.length]);
    session.miss(source.length);
  };
  // V8 compares only the length of the source, and an app's hooks may have changed it.
  return {
    code: blob?.[3] === sourceCrc ? store.read(blob, borrow(blob[1])) : undefined,
    learn: session.isLearning ? learn : undefined,
  };
}

export function cacheCode(session: WarmSession): void {
  compilePartsWith((filename, read) => {
    const stored = session.store.index.files[filename];
    const bytes = (stored && session.store.read(stored)) ?? read();
    if (!stored && session.isLearning) session.newFiles.set(filename, [() => bytes, false, bytes.length]);
    const source = bytes.toString();
    const { code, learn } = codeFor(session, filename, source);
    const script = compilePart(source, filename, code);
    if (!code || script.cachedDataRejected) learn?.(() => script.createCachedData());
    return script;
  });
  if (!canMoveCode()) return;
  // V8 warns of asm.js as it compiles it, and a debugger or a profiler needs code that was compiled for it.
  const supply = (key: string | false | undefined, source: string): CachedCode | undefined => {
    const cached = key && !session.isInspected ? codeFor(session, key, source) : undefined;
    return cached?.code || !source.includes('use asm') ? cached : undefined;
  };
  const keyOfUrl = (url: string): string | false =>
    url.startsWith(`${session.url}/`) && !url.includes('?') && `import ${url.slice(session.url.length)}`;
  supplyCommonJs(session.root, (file, source) => supply(session.keyOf(file), source));
  supplyEsModules((url, source) => supply(keyOfUrl(url), source));
}
