#!/usr/bin/env node
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';

// In plain syntax, and before anything else is loaded, so that an old Node gets this far.
if (!process.getBuiltinModule) {
  console.error(
    `error: boot-pack needs Node 20.19 or later in 20, or else 22.12 or later, and this is ${process.version} [BOOTPACK_OLD_NODE]`,
  );
  process.exit(1);
}

// A checkout that was installed with --ignore-scripts has not been built yet.
if (!existsSync(new URL('../dist/cli.cjs', import.meta.url))) await import('../src/toolchain/bundle.js');
createRequire(import.meta.url)('../dist/cli.cjs');
