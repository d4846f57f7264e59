import { bare, shielded, unshielded } from '../base/built-ins.ts';

// Internals have no types, and differ between Node majors. These two types stay inside this folder.
/* eslint-disable @typescript-eslint/no-explicit-any */
export type Internal = any;
type AnyFunction = (this: any, ...args: any[]) => any;
/* eslint-enable @typescript-eslint/no-explicit-any */

/** Replaces a method, where this Node has it. */
export function wrap(owner: Internal, name: string | symbol, replace: (original: AnyFunction) => AnyFunction): void {
  const original = owner[name];
  if (typeof original === 'function') owner[name] = shielded(replace(unshielded(original)));
}

/** Replaces a function that apps can see, keeping its name, its length and its properties. */
export function wrapPublic(owner: Internal, name: string, replace: (original: AnyFunction) => AnyFunction): void {
  wrap(owner, name, (original) => {
    const shape = { name: bare({ value: original.name }), length: bare({ value: original.length }) };
    return Object.defineProperties(Object.assign(replace(original), original), shape);
  });
}

/** Lets `adjust` see and change the arguments of a constructor. */
export function wrapConstructor(owner: Internal, name: string, adjust: (args: Internal[]) => unknown[]): void {
  const construct = (target: Internal, args: Internal[], derived: Internal): object =>
    Reflect.construct(target, shielded(adjust)(args), derived);
  wrap(owner, name, (original) => new Proxy(original, bare({ construct })));
}

/** Something that Node keeps on an object under a symbol of its own. */
export const slotOf = (owner: object, name: string): symbol | undefined =>
  Object.getOwnPropertySymbols(owner).find(({ description }) => description === name);
