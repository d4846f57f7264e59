import { binding, freshCopy, internal, isLoaded } from '../internals.ts';
import { wrap } from '../wrap.ts';
import { complete } from './call-forms.ts';
import { callOnServed, type ServedFile } from './served-files.ts';

/** `forget` is told of each descriptor that is closed, and says whether it was a packed file's. */
export function serveDescriptorCalls(
  fileOf: (fd: number, isRead: boolean) => ServedFile | undefined,
  forget: (fd: number) => boolean,
): void {
  const files = binding('fs');
  for (const name of 'read readBuffers readFileUtf8 fstat fsync fdatasync fchmod fchown futimes'.split(' ')) {
    const isRead = name.startsWith('read');
    wrap(files, name, (native) => (...args) => {
      const file = fileOf(args[0], isRead);
      return file ? callOnServed(name, file, args) : native.apply(files, args);
    });
  }
  wrap(files, 'close', (native) => (...args) => {
    // Closing the null device is quick, and so its request can go out with others.
    return forget(args[0]) && args[1] ? complete(args, () => native.call(files, args[0])) : native.apply(files, args);
  });

  // fs.readFile's helper keeps the `read` and `close` that it saw when it was loaded.
  const helper = 'internal/fs/read/context';
  if (isLoaded(helper)) {
    const { read, close } = freshCopy(helper).prototype;
    Object.assign(internal(helper).prototype, { read, close });
  }
}
