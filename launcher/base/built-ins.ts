// An app may replace or delete built-in methods. Node's own code has kept the originals, and uses no syntax that calls
// one. The launcher's does, so it has the originals put back for as long as it runs, and the app's for each call out.

type Action = (...args: never[]) => unknown;
type Method = [owner: object, key: PropertyKey, descriptor: PropertyDescriptor | undefined];

const { apply, defineProperty, deleteProperty, getOwnPropertyDescriptor, getPrototypeOf, setPrototypeOf } = Reflect;

/** Takes an object's prototype away, so that what an app adds to Object.prototype does not pass for a field of it. */
export const bare = <T extends object>(fields: T): T => (setPrototypeOf(fields, null), fields);

const methodAt = (owner: object, key: PropertyKey): Method => {
  const descriptor = getOwnPropertyDescriptor(owner, key);
  return [owner, key, descriptor && bare(descriptor)];
};

const methodsOf = (sample: object, names: string): Method[] =>
  names.split(' ').map((name) => methodAt(getPrototypeOf(sample)!, name === '@' ? Symbol.iterator : name));

/** Those that loading a module or reading a file needs. A parity case deletes each method in turn to find them. */
const ORIGINALS = [
  methodsOf([], '@ at every filter find findIndex join lastIndexOf map pop push reduce slice some sort splice'),
  methodsOf(Object(''), 'charCodeAt endsWith includes lastIndexOf replace replaceAll slice split startsWith'),
  methodsOf(new Map(), '@ delete get has set'),
  methodsOf(new Set(), '@'),
  methodsOf(new WeakMap(), 'get set'),
  methodsOf(new WeakSet(), 'add has'),
  methodsOf(/./, 'exec test'),
  methodsOf(apply, 'apply call'),
  ...[[], new Map(), new Set()].map((each) => methodsOf(each.keys(), 'next')),
].flat();

/** Asked at every call into the launcher. Written out name by name, it is several times faster than a loop. */
const areIntact: () => boolean = process
  .getBuiltinModule('node:vm')
  .compileFunction(
    `var s=Symbol.iterator,${ORIGINALS.map((_method, i) => `o${i}=m[${i}][0],v${i}=m[${i}][2].value`)};return()=>` +
      ORIGINALS.map(([, key], i) => `o${i}${key === Symbol.iterator ? '[s]' : `.${String(key)}`}===v${i}`).join('&&'),
    ['m'],
  )(ORIGINALS);

/** The app's methods, while the originals have their places. */
let displaced: Method[] | undefined;

/** Returns those that it has replaced. It cannot count on any method itself. */
function putInPlace(methods: Method[]): Method[] {
  const replaced: Method[] = [];
  for (let i = 0; i < methods.length; i++) {
    const { 0: owner, 1: key, 2: wanted } = methods[i];
    const present = methodAt(owner, key);
    if (present[2]?.value === wanted?.value) continue;
    replaced[replaced.length] = present;
    if (wanted) defineProperty(owner, key, wanted);
    else deleteProperty(owner, key);
  }
  return replaced;
}

function exchange(): void {
  const replaced = putInPlace(displaced ?? ORIGINALS);
  displaced = displaced ? undefined : replaced;
}

function callExchanged(action: Action, self: unknown, args: unknown[]): unknown {
  exchange();
  try {
    return apply(action, self, args);
  } finally {
    exchange();
  }
}

/** While nothing has to be exchanged there is no trap, and so no frame in stack traces. */
function exchangingIf(isDue: () => unknown): <T extends Action>(action: T) => T {
  const handler = bare({
    get apply() {
      return isDue() ? callExchanged : undefined;
    },
  });
  return (action) => new Proxy(action, handler as ProxyHandler<typeof action>);
}

/** For a function of the launcher's that Node or the app calls. */
export const shielded = exchangingIf(() => !displaced && !areIntact());

/** For a function that the launcher calls, and that may run the app's code. */
export const unshielded = exchangingIf(() => displaced);
