/** How many entries a tree of these paths has, with the folders that they imply, in no more memory than the paths take. */
export function countEntries(paths: string[]): number {
  let [count, previous] = [0, ''];
  // Once sorted, the paths below a folder are neighbours. So each slash that the one before lacks ends a new entry.
  for (const path of paths.map((each) => `${each}/`).sort()) {
    let at = 0;
    while (at < previous.length && path.charCodeAt(at) === previous.charCodeAt(at)) at++;
    while ((at = path.indexOf('/', at) + 1) > 0) count++;
    previous = path;
  }
  return count;
}
