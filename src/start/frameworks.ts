// All that boot-pack knows of particular frameworks and tools. Paths count from the folder of their package.json.

export interface Framework {
  name: string;
  /** A project that declares one of these is taken to use it. */
  packages: string[];
  /** What its build leaves to be started. The first that exists counts. */
  entries: string[];
  /** Whether such a file says enough, with none of the packages declared. */
  isDistinctive?: true;
  /** The command that starts it, where Node does not run the entry itself. */
  command?: string;
  /** The folder that it has to run in, where that is not the project's. */
  folder?: string;
  /** The folder that its build writes anew each time. */
  output?: string;
  /** A file that lies at the top of that folder, wherever settings have put it. */
  outputSign?: string;
  /** The folders in it where the running server keeps what it has rendered from this build. */
  caches?: string[];
  /** Set where the output has its own node_modules, and needs nothing else. */
  selfContained?: {
    folder: string;
    /** The names that the build has taken its sources from. Other names that the output mentions are data. */
    sources: string[];
    /** Folders that the output serves if they are put into it, by their place there. */
    links?: Record<string, string>;
  };
  /** What `slim` may leave out of packages, unless a file trace names it. */
  buildOnly?: { traces: RegExp; files: RegExp; unlessProjectHas: RegExp };
}

const SOURCES = [
  'app',
  'assets',
  'components',
  'lib',
  'pages',
  'public',
  'server',
  'shared',
  'src',
  'utils',
  'node_modules',
  'package-lock.json',
];

export const FRAMEWORKS: Framework[] = [
  {
    name: 'Nitro',
    packages: ['nuxt', 'nitro', 'nitropack'],
    entries: ['.output/server/index.mjs'],
    isDistinctive: true,
    output: '.output',
    selfContained: {
      folder: '.output',
      sources: [...SOURCES, '.nuxt', '.nitro', 'dist', 'layouts', 'plugins', 'routes'],
    },
  },
  {
    name: 'Next.js standalone',
    packages: [],
    entries: ['.next/standalone/server.js'],
    isDistinctive: true,
    selfContained: {
      folder: '.next/standalone',
      sources: [],
      links: { '.next/standalone/public': 'public', '.next/standalone/.next/static': '.next/static' },
    },
  },
  {
    name: 'Next.js',
    packages: ['next'],
    entries: ['.next/BUILD_ID'],
    command: 'next start',
    outputSign: 'required-server-files.json',
    caches: ['cache', 'server'],
    buildOnly: {
      traces: /\.nft\.json$/,
      files: /^@next\/swc-[^/]+\/|^next\/dist\/(esm|docs)\//,
      // The server compiles such a configuration each time it starts.
      unlessProjectHas: /(^|\/)next\.config\.[cm]?ts$/,
    },
  },
  {
    name: 'SvelteKit',
    packages: ['@sveltejs/kit', '@sveltejs/adapter-node'],
    entries: ['build/index.js'],
    output: 'build',
  },
  {
    name: 'Astro',
    packages: ['astro', '@astrojs/node'],
    entries: ['dist/server/entry.mjs'],
    isDistinctive: true,
    output: 'dist',
  },
  {
    name: 'React Router',
    packages: ['@react-router/serve'],
    entries: ['build/server/index.js'],
    command: 'react-router-serve ./build/server/index.js',
    output: 'build',
  },
  { name: 'Nest', packages: ['@nestjs/core'], entries: ['dist/main.js', 'dist/src/main.js'] },
  { name: 'AdonisJS', packages: ['@adonisjs/core'], entries: ['build/bin/server.js'], folder: 'build' },
];

/** What libraries read of a project without its code naming it, by package. */
export const READ_BY_DEFAULT: Record<string, string[]> = {
  config: ['config'],
  express: ['views'],
  knex: ['migrations'],
  next: ['public'],
  prisma: ['prisma'],
};

/** Commands that serve a project from its sources while it is being worked on. */
export const DEVELOPMENT_COMMAND =
  /^(nest start|(next|nux[ti]|nitro|vinxi)( dev|$)|(astro|remix|react-router|gatsby|strapi) (dev|develop|vite:dev)|(astro|nux[ti]) (preview|start)|vite(?! build| preview)|(react-scripts|craco|expo) start|(ng|vue-cli-service|webpack) serve|webpack-dev-server|parcel(?! build)|electron|tsc-watch|ace serve)(\s|$)/;

/**
 * Commands that make files from sources, or check them. A step of such a command has been run before the archive is built.
 * What a task of gulp's does is in the project's code, so only its name can tell that it is no build.
 */
export const BUILD_COMMAND =
  /^(tsc|tsc-alias|tsup|tsdown|esbuild|swc|babel|rollup|webpack|ncc|(gulp|grunt)(?!.*(migrat|seed|db|serve|start))|sass|postcss|tailwindcss|copyfiles|cpx|eslint|prettier|jest|vitest|mocha|husky|patch-package|(next|nux[ti]|nitro|vinxi|vite|astro|nest|ng|nx|turbo|remix|react-router|gatsby|strapi|keystone|medusa|blitz|parcel|react-scripts|craco|vue-cli-service|ace|rspack|rsbuild) build|(turbo|lerna) run build|(prisma|nux[ti]) generate|(react-router|next) typegen|(svelte-kit|astro) sync)(\s|$)/;

export const BUNDLER = /^(esbuild|rollup|rolldown|webpack|vite|tsup|tsdown|@rspack\/core|@vercel\/ncc)$/;

/** Before a build, these clear its output. After one, the others add to it. */
export const CLEAN_COMMAND = /^(rm|rimraf|del|del-cli|shx rm)\s/;
export const FILE_COMMAND = /^(shx )?(cp|mv|mkdir|chmod|ncp|cpy)\s/;

/** Packages' programs that are given a command to run, and those that are given several, or scripts. */
export const RUNS_OTHERS = /^(cross-env|cross-var|dotenv|dotenv-cli|dotenvx|env-cmd|envkey-source)$/;
export const RUNS_SCRIPTS = /^(run-s|run-p|npm-run-all2?|concurrently|conc|cross-env-shell|per-env|run-script-os)$/;

/** These need the repository's tools and lockfile to find out what to run, and run nothing without them. */
export const RUNS_MEMBERS = /^(turbo|lerna|nx|wsrun|lage|moon)$/;

export const LOADS_ENV_FILE = /^--env-file|(^|=|\/)(dotenv|env-cmd)/;

/** Where there is no `start`, or it will not do, in order. */
export const PRODUCTION_SCRIPTS = [
  'start:prod',
  'start:production',
  'start-prod',
  'prod',
  'production',
  'serve:prod',
  'prod:start',
];

/** Compilers that run with the app, each with the packages that its settings may name. */
export const LOADS_PLUGINS: [compiler: RegExp, plugins: RegExp][] = [
  [/^@?babel[-/](node|register|cli)$/, /(^@babel\/|(^|\/)babel-)(core$|preset|plugin)/],
];
