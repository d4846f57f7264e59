import { type Internal, wrapPublic } from '../wrap.ts';

/** Makes `target` the real path of `file`, for the app and for the loaders. Returns what ends that. */
export function answerRealPath(file: string, target: string): () => void {
  const fs: Internal = process.getBuiltinModule('node:fs');
  let isInForce = true;
  const redirect = (owner: Internal, name: string): void =>
    wrapPublic(
      owner,
      name,
      (original) =>
        (given, ...rest) =>
          original(isInForce && given === file ? target : given, ...rest),
    );
  for (const name of ['realpath', 'realpathSync']) {
    redirect(fs[name], 'native');
    redirect(fs, name);
  }
  redirect(fs.promises, 'realpath');
  process.getBuiltinModule('node:module').syncBuiltinESMExports();
  return () => (isInForce = false);
}
