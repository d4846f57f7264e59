// The floors of docs/architecture.md, as rules for dependency-cruiser. Type imports and on-demand imports count too.

/** Lowest first. A folder imports only from floors below its own, and never from a neighbour on the same floor. */
const FLOORS = {
  launcher: [
    ['base'],
    ['zip'],
    ['format', 'cache', 'node'],
    ['tree'],
    ['values', 'absences'],
    ['settings', 'unpack', 'typescript', 'stubs'],
    ['fs', 'supervisor'],
    ['loaders', 'native', 'children'],
    ['home', 'script', 'plugins', 'self-test'],
    ['warm', 'tools'],
    ['modes'],
    ['launch'],
    ['main.ts'],
    ['boot.ts'],
  ],
  src: [
    ['common'],
    ['settings', 'seal'],
    ['start'],
    ['project'],
    ['trial'],
    ['packages', 'training'],
    ['files', 'code'],
    ['contents'],
    ['typescript'],
    ['plan'],
    ['standalone'],
    ['archive'],
    ['tasks', 'inspect'],
    ['image'],
    ['cli', 'index.ts'],
    ['toolchain'],
  ],
};

const anyOf = (top, names) => `^${top}/(${names.join('|').replaceAll('.', '\\.')})(/|$)`;
const rule = (name, from, to) => ({ name, severity: 'error', from, to });

const floorRules = Object.entries(FLOORS).flatMap(([top, floors]) => [
  ...floors.flatMap((floor, level) =>
    floor.map((room) =>
      rule(
        'imports-only-from-lower-floors',
        { path: anyOf(top, [room]) },
        { path: `^${top}/`, pathNot: anyOf(top, [room, ...floors.slice(0, level).flat()]) },
      ),
    ),
  ),
  rule('folder-has-no-floor', { path: `^${top}/`, pathNot: anyOf(top, floors.flat()) }, {}),
]);

export default {
  forbidden: [
    ...floorRules,
    rule('no-circles', {}, { circular: true }),
    rule(
      'internals-stay-behind-the-door',
      { pathNot: '^launcher/node/' },
      { path: '^launcher/node/(internals|quiet-binding|wrap)\\.ts$' },
    ),
    rule(
      'launcher-imports-only-built-ins',
      { path: '^launcher/' },
      { pathNot: '^launcher/', dependencyTypesNot: ['core'] },
    ),
    rule(
      'build-takes-only-these-from-the-launcher',
      { path: '^src/' },
      {
        path: '^launcher/',
        pathNot: anyOf('launcher', ['base', 'zip', 'format', 'cache', 'tree', 'tools', 'supervisor']),
      },
    ),
  ],
  options: { tsPreCompilationDeps: true, doNotFollow: { path: 'node_modules' } },
};
