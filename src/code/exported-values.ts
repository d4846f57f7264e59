// Reads what a module exports, down into the objects that it writes out.
import type { AnyNode, Program } from 'acorn';

/** By their names, with dots between those of an object and its properties. A value that is not seen is undefined. */
export type ExportedValues = Map<string, AnyNode | undefined>;

const MAX_DEPTH = 3;

const nameOf = (key: AnyNode, isComputed = false): string | undefined =>
  key.type === 'Literal' ? String(key.value) : key.type === 'Identifier' && !isComputed ? key.name : undefined;

/** The names that follow `exports` or `module.exports`. */
function pathInExports(node: AnyNode): string[] | undefined {
  if (node.type === 'Identifier') return node.name === 'exports' ? [] : undefined;
  const name = node.type === 'MemberExpression' && nameOf(node.property, node.computed);
  if (!name) return undefined;
  if (nameOf(node.object) === 'module') return name === 'exports' ? [] : undefined;
  return pathInExports(node.object)?.concat(name);
}

function topLevelValues({ body }: Program): Map<string, AnyNode> {
  const values = new Map<string, AnyNode>();
  for (const statement of body.map((each) => ('declaration' in each && each.declaration) || each)) {
    if (statement.type === 'FunctionDeclaration' && statement.id) values.set(statement.id.name, statement);
    for (const { id, init } of statement.type === 'VariableDeclaration' ? statement.declarations : []) {
      if (id.type === 'Identifier' && init) values.set(id.name, init);
    }
  }
  return values;
}

function namesDeclaredBy(node: AnyNode | null | undefined): string[] {
  if (node?.type === 'Identifier') return [node.name];
  if (node?.type === 'VariableDeclaration') return node.declarations.flatMap(({ id }) => namesDeclaredBy(id));
  if (node?.type === 'ObjectPattern') {
    return node.properties.flatMap((each) => ('value' in each ? namesDeclaredBy(each.value) : []));
  }
  return node?.type === 'FunctionDeclaration' ? namesDeclaredBy(node.id) : [];
}

/** The properties of a default export count as exports of their own. */
export function exportedValues(program: Program): ExportedValues {
  const [known, exported] = [topLevelValues(program), new Map() as ExportedValues];
  const add = (names: string[], given: AnyNode | undefined): void => {
    const value = given?.type === 'Identifier' ? known.get(given.name) : given;
    const place = names[0] === 'default' ? names.slice(1) : names;
    // Compilers declare each export as `void 0` first.
    if (value?.type !== 'UnaryExpression') exported.set(place.join('.'), value);
    for (const each of value?.type === 'ObjectExpression' && place.length < MAX_DEPTH ? value.properties : []) {
      const name = each.type === 'Property' && nameOf(each.key, each.computed);
      if (name) add([...place, name], each.kind === 'init' ? each.value : undefined);
    }
  };
  const visit = (node: AnyNode): void => {
    if (node.type === 'ExportDefaultDeclaration') add([], node.declaration);
    else if (node.type === 'ExportNamedDeclaration') {
      for (const name of namesDeclaredBy(node.declaration)) add([name], known.get(name));
      for (const { exported: name, local } of node.specifiers) {
        add([nameOf(name) ?? ''], node.source ? undefined : local);
      }
    } else if (node.type === 'AssignmentExpression' && node.left.type === 'MemberExpression') {
      const names = pathInExports(node.left);
      if (names && node.right.type !== 'AssignmentExpression') add(names, node.right);
      else if (names && !exported.has(names.join('.'))) add(names, undefined);
    } else if (
      node.type === 'CallExpression' &&
      node.callee.type === 'MemberExpression' &&
      node.arguments.length === 3
    ) {
      const [names, name] = [pathInExports(node.arguments[0]), nameOf(node.arguments[1], true)];
      if (nameOf(node.callee.property) === 'defineProperty' && names && name) add([...names, name], undefined);
    }
  };
  // A loop, as generated code can be nested deeper than the stack.
  for (const pending: AnyNode[] = [program]; pending.length > 0;) {
    const node = pending.pop()!;
    visit(node);
    for (const child of Object.values(node).flat().reverse()) if (child?.type) pending.push(child);
  }
  return exported;
}
