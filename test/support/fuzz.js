// The fuzzers' common part. A quick run is the same each time. With FUZZ_SECONDS, each fuzzer goes on for that long.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import vm from 'node:vm';
import fc from 'fast-check';

const SECONDS = Number(process.env.FUZZ_SECONDS ?? 0);
const SEED = Number(process.env.FUZZ_SEED ?? (SECONDS ? Date.now() % 2 ** 31 : 1));
/** Only a hang takes this long. */
const PATIENCE_MS = 60_000;

const context = vm.createContext();
const call = new vm.Script('action()');
/** No timer can end a loop that never yields, but V8's watchdog can. */
const watched = (action) => call.runInContext(Object.assign(context, { action }), { timeout: PATIENCE_MS });

/**
 * `check` asserts, and returns a word for the outcome. Each of `outcomes` has to occur, or the inputs are too tame.
 * `finds` are inputs that once failed, and are tried first in every run.
 */
export function fuzz(name, { inputs, rounds, outcomes, finds = [], skip }, check) {
  test(name, { skip }, async (t) => {
    const counts = {};
    const property = fc.asyncProperty(inputs, async (input) => {
      const outcome = await watched(() => check(input));
      counts[outcome] = (counts[outcome] ?? 0) + 1;
    });
    const length = SECONDS ? { numRuns: Infinity, interruptAfterTimeLimit: SECONDS * 1000 } : { numRuns: rounds };
    for (const find of finds) await watched(() => check(find));
    await fc.assert(property, { seed: SEED, timeout: PATIENCE_MS, includeErrorInReport: true, ...length });
    t.diagnostic(`seed ${SEED}: ${JSON.stringify(counts)}`);
    for (const outcome of outcomes) assert.ok(counts[outcome], `no input was ${outcome}`);
  });
}

/** "refused" if the action fails with a code and a remedy, and "read" if it succeeds. Any other error is a find. */
export async function outcomeOf(action) {
  try {
    await action();
    return 'read';
  } catch (error) {
    if (!/^BOOTPACK_/.test(error.code) || !error.remedy) throw error;
    return 'refused';
  }
}

export const READ_OR_REFUSED = ['read', 'refused'];

const TOKENS = ['\n', '\t', '\n ', '../', '/', '"', '%', '%0A', ': ', '__proto__', '-', '1e99', '[', '\0', '\\', '*/'];

/** Lists of changes, for `applyEdits`. fast-check favours small numbers, so half of the places count from the end. */
export function byteEdits(tokens = TOKENS) {
  const edit = (kind, more) =>
    fc.record({ kind: fc.constant(kind), at: fc.integer(), ...more }, { noNullPrototype: true });
  const one = fc.oneof(
    edit('flip', { bit: fc.nat(7) }),
    edit('fill', { byte: fc.constantFrom(0, 0x30, 0xff), length: fc.constantFrom(1, 2, 4, 8, 16) }),
    edit('remove', { length: fc.nat(40) }),
    edit('insert', { text: fc.constantFrom(...tokens) }),
    edit('overwrite', { text: fc.constantFrom(...tokens) }),
    edit('repeat', { from: fc.nat(), length: fc.nat(60) }),
    edit('cut'),
  );
  return fc.array(one, { minLength: 1, maxLength: 4 });
}

/** A changed copy, in which what lies before `start` is as it was. */
export function applyEdits(original, edits, start = 0) {
  let bytes = Buffer.from(original);
  for (const { kind, at: place, bit, byte, length, text, from } of edits) {
    if (bytes.length <= start) break;
    const at = (place < 0 ? bytes.length - 1 : start) + ((place < 0 ? place + 1 : place) % (bytes.length - start));
    const splice = (removed, added = '') =>
      (bytes = Buffer.concat([bytes.subarray(0, at), Buffer.from(added), bytes.subarray(at + removed)]));
    const changes = {
      flip: () => (bytes[at] ^= 1 << bit),
      fill: () => bytes.fill(byte, at, Math.min(bytes.length, at + length)),
      remove: () => splice(length),
      insert: () => splice(0, text),
      overwrite: () => bytes.write(text, at),
      repeat: () => splice(0, bytes.subarray(from % bytes.length).subarray(0, length)),
      cut: () => splice(Infinity),
    };
    changes[kind]();
  }
  return bytes;
}

/** Lists of changes that leave JSON valid, for `applyJsonEdits`. `words` become keys and values. */
export function jsonEdits(words) {
  const word = fc.constantFrom('', '__proto__', ...words);
  const value = fc.oneof(word, fc.array(word, { maxLength: 2 }), fc.constantFrom(null, 0, true, {}, undefined), fc.jsonValue({ maxDepth: 1 })); // prettier-ignore
  const kind = fc.constantFrom('replace', 'rename', 'add');
  const edit = fc.record({ kind, at: fc.noBias(fc.nat()), key: word, value }, { noNullPrototype: true });
  return fc.array(edit, { minLength: 1, maxLength: 3 });
}

export function applyJsonEdits(text, edits) {
  const top = [JSON.parse(text)];
  const slotsIn = (holder) =>
    Object.entries(holder).flatMap(([key, each]) => [[holder, key], ...(each instanceof Object ? slotsIn(each) : [])]);
  for (const { kind, at, key, value } of edits) {
    const slots = slotsIn(top);
    const [holder, old] = slots[at % slots.length];
    const put = (name, content) =>
      Object.defineProperty(holder, name, { value: structuredClone(content), enumerable: true, configurable: true });
    if (kind === 'replace' || Array.isArray(holder)) put(old, value);
    else put(key, holder[old]);
    if (kind === 'rename' && !Array.isArray(holder) && key !== old) delete holder[old];
  }
  return JSON.stringify(top[0]) ?? '';
}
