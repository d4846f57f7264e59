// The module that a child preloads through NODE_OPTIONS. It takes itself out of the environment again. The child's
// threads inherit it, so that the preloads after it can be packed there too.
import { getEnvironmentData, isMainThread, setEnvironmentData } from 'node:worker_threads';
import { isArchiveFile } from '../format/sniff.ts';
import type { Handoff } from '../values/launch.ts';
import { attach } from './attach.ts';
import { type Attachment, attachmentVariable } from './attachment.ts';

const LOADS_IN_TEST_RUNNER =
  /(^| )(-r|--require|--import|--(experimental-)?loader|--test-global-setup)\b|isolation[= ]none|--test-reporter[= ](?!(spec|tap|dot|junit|lcov)( |$))/;

/** Node's test runner has no inspector, so mounting there would unpack everything. Its children do the mounting. */
function onlyStartsTests(): boolean {
  const flags = `${process.execArgv.join(' ')} ${process.env.NODE_OPTIONS?.replace(/--require "[^"]*"/, '')}`;
  return process.execArgv.includes('--test') && !LOADS_IN_TEST_RUNNER.test(flags);
}

let compileCache: string | undefined;

function takeFromEnvironment(variable: string): Handoff | undefined {
  const given = process.env[variable];
  if (!given || onlyStartsTests()) return undefined;
  const attachment: Attachment = JSON.parse(given);
  ({ compileCache } = attachment);
  delete process.env[variable];
  process.env.NODE_OPTIONS = (process.env.NODE_OPTIONS ?? '').replace(attachment.option, '').trim();
  if (!process.env.NODE_OPTIONS) delete process.env.NODE_OPTIONS;
  // An archive finds its home by itself, and may be the release that replaces this one.
  const isOtherApp = attachment.handoff.launch.home && process.argv[1] && isArchiveFile(process.argv[1]);
  if (isOtherApp || !('getBuiltinModule' in process)) return undefined;
  setEnvironmentData(variable, attachment.handoff);
  return attachment.handoff;
}

delete require.cache[__filename];
const variable = attachmentVariable(__filename);
const handoff = isMainThread ? takeFromEnvironment(variable) : (getEnvironmentData(variable) as Handoff | undefined);
// Its threads use the descriptors that are open now.
if (handoff) setEnvironmentData(variable, attach({ role: 'preload', handoff, preload: __filename }) as Handoff);
if (compileCache) {
  process.env.NODE_COMPILE_CACHE = compileCache;
  const loader = process.getBuiltinModule?.('node:module') as
    { enableCompileCache?(folder: string): unknown } | undefined;
  loader?.enableCompileCache?.(compileCache);
}
