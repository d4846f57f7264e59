// A process's channel to its parent, and replacing the process: what it takes for another to stand in its place.
import { type Internal, slotOf } from '../wrap.ts';

/** What Node took out of the environment when it set the channel up, for a child that is to take it over. */
export interface Channel {
  variables: NodeJS.ProcessEnv;
  close(): void;
}

/** Undefined where there is none, or it has no descriptor to hand over, as on Windows. */
export function channelToParent(): Channel | undefined {
  const handle = process.connected && (process as Internal)[slotOf(process, 'kChannelHandle')!];
  if (!handle || !(handle.fd >= 0)) return undefined;
  const { worker } = process.getBuiltinModule('node:cluster') as Internal;
  return {
    variables: {
      NODE_CHANNEL_FD: String(handle.fd),
      NODE_CHANNEL_SERIALIZATION_MODE: slotOf(handle, 'kMessageBuffer') ? 'advanced' : 'json',
      NODE_UNIQUE_ID: worker && String(worker.id),
    },
    close: () => handle.close(),
  };
}

/** From Node 22.15, and not on Windows. */
export const canReplaceProcess = (): boolean => 'execve' in process && process.platform !== 'win32';

export const replaceProcess = (file: string, args: string[], env: NodeJS.ProcessEnv): void =>
  (process as Internal).execve(file, args, env);
