import path from 'node:path';

/** Supplied by the bundler. */
declare const BOOT_PACK_VERSION: string;
declare const BOOT_PACK_NODES: string;
declare const NEEDED_NODE: string;
declare const BOOT_PACK_STORED_PARTS: string[];

export const VERSION = BOOT_PACK_VERSION;

/** The Nodes that the launcher runs on. */
export const SUPPORTED_NODES = { range: BOOT_PACK_NODES, inWords: NEEDED_NODE };

/** What packed bytes depend on, besides their input. The number goes up whenever the same input gives others. */
export const PACKING = `${VERSION} 2 ${process.versions.zlib}`;

/** The bundled launcher and its parts, which lie beside the bundle that this code runs from. */
export const LAUNCHER_SOURCE = path.join(__dirname, 'launcher');

export const EXECUTABLE_SCRIPT = path.join(__dirname, 'executable.cjs');

/** Whether warm starts read a part from the archive, since the start-up cache cannot supply it. */
export const isStoredPart = (name: string): boolean => BOOT_PACK_STORED_PARTS.includes(path.basename(name, '.cjs'));
