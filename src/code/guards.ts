// Tells how surely a piece of code runs when an app starts, from what stands around it.
import type { AnyNode, Expression, Program } from 'acorn';

export const [NEVER, MAYBE, SURELY] = [0, 1, 2];

const UNKNOWN = Symbol('unknown');
const READS_MODE = /^(process\.env(\.NODE_ENV|\[["']NODE_ENV["']\])|(env\.)?NODE_ENV)$/;
const EXPRESS_MODE = /^\w+\.get\(["']env["']\)$/;
const ABOUT_MODE = /dev(elopment)?(\b|[A-Z_])|Dev|[pP]rod|DEV|PROD|[tT]est/;

export class Guards {
  readonly #code: string;
  readonly #constants = new Map<string, Expression>();

  constructor(code: string, { body }: Program) {
    this.#code = code;
    for (const statement of body) {
      for (const { id, init } of statement.type === 'VariableDeclaration' ? statement.declarations : []) {
        if (id.type === 'Identifier' && init) this.#constants.set(id.name, init);
      }
    }
  }

  textOf = ({ start, end }: AnyNode): string => this.#code.slice(start, end);

  /** With `mode` as NODE_ENV. */
  #valueOf(node: AnyNode, mode: string | undefined, depth = 0): unknown {
    const valueOf = (inner: AnyNode): unknown => (depth > 20 ? UNKNOWN : this.#valueOf(inner, mode, depth + 1));
    if (node.type === 'Literal') return node.value;
    if (node.type === 'Identifier' && this.#constants.has(node.name)) return valueOf(this.#constants.get(node.name)!);
    if (node.type === 'UnaryExpression' && node.operator === '!') {
      const value = valueOf(node.argument);
      return value === UNKNOWN ? UNKNOWN : !value;
    }
    if (node.type === 'BinaryExpression' && /^[!=]==?$/.test(node.operator)) {
      const [left, right] = [valueOf(node.left), valueOf(node.right)];
      return left === UNKNOWN || right === UNKNOWN ? UNKNOWN : (left === right) === (node.operator[0] === '=');
    }
    if (node.type === 'LogicalExpression') {
      const [left, right] = [valueOf(node.left), valueOf(node.right)];
      if (left === UNKNOWN) return node.operator === '&&' && !right ? false : UNKNOWN;
      return node.operator === '&&' ? left && right : node.operator === '||' ? left || right : (left ?? right);
    }
    const text = this.textOf(node);
    return READS_MODE.test(text) ? mode : EXPRESS_MODE.test(text) ? (mode ?? 'development') : UNKNOWN;
  }

  #passes(test: AnyNode, wanted: boolean, mode: string | undefined): number {
    const value = this.#valueOf(test, mode);
    if (value !== UNKNOWN) return Boolean(value) === wanted ? SURELY : NEVER;
    // What a start for production does not install is what its code keeps for other modes.
    return mode === 'production' && ABOUT_MODE.test(this.textOf(test)) ? NEVER : MAYBE;
  }

  #step(parent: AnyNode, child: AnyNode, mode: string | undefined): number {
    switch (parent.type) {
      case 'IfStatement':
      case 'ConditionalExpression':
        return child === parent.test ? SURELY : this.#passes(parent.test, child === parent.consequent, mode);
      case 'LogicalExpression':
        return child === parent.left ? SURELY : this.#passes(parent.left, parent.operator === '&&', mode);
      case 'TryStatement':
        return parent.handler ? MAYBE : SURELY;
      case 'SwitchCase':
        return MAYBE;
      case 'CallExpression': {
        const { callee } = parent;
        const isCaught =
          child === callee && /\.catch$/.test(this.textOf(callee)) && /^import\(/.test(this.textOf(callee));
        return isCaught || (child !== callee && child.type.endsWith('FunctionExpression')) ? MAYBE : SURELY;
      }
      default:
        return SURELY;
    }
  }

  /** `trail` leads from the program to the node. `modes` are the values that NODE_ENV may have. */
  certaintyOf(trail: AnyNode[], modes: (string | undefined)[]): number {
    const inMode = (mode: string | undefined): number =>
      Math.min(SURELY, ...trail.slice(1).map((child, i) => this.#step(trail[i], child, mode)));
    return Math.max(...modes.map(inMode));
  }
}
