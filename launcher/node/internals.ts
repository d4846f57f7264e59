// Reaches Node's internal modules and bindings. docs/architecture.md says why the launcher needs them.
import { quietBinding } from './quiet-binding.ts';
import { type Internal, wrap } from './wrap.ts';

type Post = (method: string, params: object) => Internal;

let requireInternal: (id: string) => Internal;
let realm: Internal;

/** An inspector session inside this thread. It opens no port, and answers before `post` returns. */
function withSession(use: (post: Post) => void): void {
  let answer: Internal;
  // node:inspector takes 2 ms to load, so its binding is used where that is to be had.
  const Connection = quietBinding('inspector')?.Connection;
  const session = Connection
    ? new Connection((message: string) => (answer = JSON.parse(message).result))
    : new (process.getBuiltinModule('node:inspector').Session)();
  if (!Connection) session.connect();
  try {
    use((method, params) => {
      if (Connection) session.dispatch(JSON.stringify({ id: 1, method, params }));
      else session.post(method, params, (_error: unknown, result: unknown) => (answer = result));
      return answer;
    });
  } finally {
    session.disconnect();
  }
}

/** Borrows the `require` that Node's own modules use, from the closure of one of their functions. */
function borrowRequire(): (id: string) => Internal {
  const holder: Internal = process;
  withSession((post) => {
    const { objectId } = post('Runtime.evaluate', { expression: 'process.getBuiltinModule' }).result;
    const { internalProperties } = post('Runtime.getProperties', { objectId, ownProperties: true });
    post('Runtime.callFunctionOn', {
      objectId: internalProperties.find(({ name }: Internal) => name === '[[Scopes]]').value.objectId,
      functionDeclaration: 'function(){process.bootpackScope=this[0].object}',
    });
  });
  const borrowed = holder.bootpackScope.require;
  delete holder.bootpackScope;
  return borrowed;
}

/** False where Node has no inspector, forbids it, or is not built as the launcher expects. */
export function reachInternals(): boolean {
  try {
    requireInternal = borrowRequire();
    realm = requireInternal('internal/bootstrap/realm');
    const files = binding('fs');
    const readsManifests = files.internalModuleReadJSON ?? binding('modules').readPackageJSON;
    const compiles = builtin('fs').compileForInternalLoader;
    const expected = [files.internalModuleStat, files.readFileUtf8, readsManifests, compiles];
    return expected.every((member) => typeof member === 'function');
  } catch {
    // A Node that is built otherwise can fail here in any way.
    return false;
  }
}

export const internal = (id: string): Internal => requireInternal(id);
export const binding = (name: string): Internal => realm.internalBinding(name);
export const nodeOption = (flag: string): Internal => internal('internal/options').getOptionValue(flag);

const builtin = (id: string): Internal => realm.BuiltinModule.map.get(id);

export const isLoaded = (id: string): boolean => builtin(id)?.loaded === true;

export function syncExports(...ids: string[]): void {
  for (const id of ids) if (builtin(id).module) builtin(id).syncExports();
}

/** Adapts a built-in module when something first needs it, so that a start pays only for the ones it uses. */
export function whenLoaded(id: string, adapt: (exports: Internal) => void): void {
  const module = builtin(id);
  if (!module) return;
  if (module.loaded) {
    adapt(module.exports);
    return syncExports(id);
  }
  let adapted = false;
  wrap(module, 'compileForInternalLoader', (compile) => {
    return function () {
      const exports = compile.call(this);
      if (this.loaded && !adapted) {
        adapted = true;
        adapt(exports);
      }
      return exports;
    };
  });
}

/** A second copy of a built-in module, for those that keep a native function from before it was wrapped. */
export const freshCopy = (id: string): Internal => new realm.BuiltinModule(id).compileForInternalLoader();
