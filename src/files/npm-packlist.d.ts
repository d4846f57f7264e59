declare module 'npm-packlist' {
  interface Tree {
    path: string;
    package: { files: string[]; browser?: string };
  }

  /** The rules for the entries of one folder. */
  export class Walker {
    constructor(tree: Tree, options: object);
    readonly tree: Tree;
    processPackage(done: () => void): void;
    filterEntry(entry: string, asFolder?: boolean): boolean;
    walkerOpt(entry: string, options: { exact: boolean }): object;
  }
}
