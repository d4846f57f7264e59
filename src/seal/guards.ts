// A zip lies inside a JavaScript block comment. Where a record must hold the pair that ends a comment, a guard
// leaves the comment on purpose just before it, passes over it as something else, and opens the comment again.

export const PAIR = Buffer.from('*/');

export interface Guard {
  /** Four bytes that are also a valid DOS time and date. */
  open: string;
  close: string;
}

/** Passes over anything but a line terminator, as a line comment. */
const LINE: Guard = { open: '*///', close: '\n/* ' };
/** Passes over anything but a backtick or `${`, as a tagged template. The prelude returns before it could run. */
const TEMPLATE: Guard = { open: '*/x`', close: '`;/* ' };

/** In order of preference: no guard is best. */
export const GUARDS = [undefined, LINE, TEMPLATE];

// Bytes are read as Latin-1, in which the UTF-8 of U+2028 and U+2029 is the three characters named here.
const GUARDED_SPAN = /\*\/(?:\/\/(?:(?!\xe2\x80[\xa8\xa9])[^\n\r])*\n\/\*|x`(?:\\[^]|\$(?!\{)|[^`\\$])*`;\/\*)/y;

/** Whether JavaScript, inside a block comment before these bytes, is inside one after them, having met no code. */
export function staysInComment(bytes: Buffer): boolean {
  // A last "*" could meet a "/" in whatever follows.
  if (bytes.at(-1) === PAIR[0]) return false;
  if (!bytes.includes(PAIR)) return true;
  const text = bytes.toString('latin1');
  for (let at = text.indexOf('*/'); at >= 0; at = text.indexOf('*/', GUARDED_SPAN.lastIndex)) {
    GUARDED_SPAN.lastIndex = at;
    if (!GUARDED_SPAN.test(text)) return false;
  }
  return true;
}
