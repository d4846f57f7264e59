import path from 'node:path';

/** Supplied by the bundler. */
declare const BOOT_PACK_VERSION: string;

export const VERSION = BOOT_PACK_VERSION;

/** The bundled launcher and its parts, which lie beside the bundle that this code runs from. */
export const LAUNCHER_SOURCE = path.join(__dirname, 'launcher');
