#!/usr/bin/env node
// CommonJS, as Node takes longer to start an ES module.

// In plain syntax, and before anything else is loaded, so that an old Node gets this far.
if (!process.getBuiltinModule) {
  const needed = require('./needed-node.js');
  console.error(`error: boot-pack needs Node ${needed}, and this is ${process.version} [BOOTPACK_OLD_NODE]`);
  process.exit(1);
}

// A checkout that was installed with --ignore-scripts has not been built yet.
if (require('node:fs').existsSync(`${__dirname}/../dist/cli.cjs`)) require('../dist/cli.cjs');
else import('../src/toolchain/bundle.js').then(() => require('../dist/cli.cjs'));
