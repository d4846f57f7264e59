#!/usr/bin/env node
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';

// A checkout that was installed with --ignore-scripts has not been built yet.
if (!existsSync(new URL('../dist/cli.cjs', import.meta.url))) await import('../src/toolchain/bundle.js');
createRequire(import.meta.url)('../dist/cli.cjs');
