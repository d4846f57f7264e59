// The names inside an archive. docs/format.md describes each.

export const FORMAT_VERSION = 1;

export const MANIFEST = 'META-INF/MANIFEST.MF';
export const BILL_OF_MATERIALS = 'META-INF/sbom/application.cdx.json';
export const LAUNCHER_FOLDER = 'boot-pack/';
export const LAUNCHER = 'boot-pack/launcher.cjs';
/** Before a launcher file's name in stack traces. Code that looks for its caller passes over Node's own frames. */
export const FRAME_PREFIX = 'node:internal/';
export const APP_FOLDER = 'BOOT-INF/app/';
export const LIB_FOLDER = 'BOOT-INF/lib/';
export const MODULES_INDEX = 'BOOT-INF/modules.idx';
export const LAYERS_INDEX = 'BOOT-INF/layers.idx';
/** In a nested zip: the names that `slim` left out of the package. Hidden from the app. */
export const DROPPED_LIST = '.bootpack-slim';
/** The last segment of the path where an archive is mounted, whatever the file is called. */
export const MOUNT_NAME = 'app.bootpack.zip';
/** Where an extracted project keeps the launcher and the manifest, when it needs them. */
export const EXTRACTED_LAUNCHER_FOLDER = '.bootpack';
/** In a home: boot-pack's own records. */
export const RECORDS_FOLDER = '.bootpack';
/** Beside an archive that lies under a package.json with "type": "module". */
export const COMMONJS_MARKER = '{ "type": "commonjs" }\n';
/** What databases write beside their main file. */
export const JOURNALS = ['-wal', '-shm', '-journal', '.wal'];
