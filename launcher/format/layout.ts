// The names inside an archive. docs/format.md describes each.

export const FORMAT_VERSION = 1;

export const MANIFEST = 'META-INF/MANIFEST.MF';
export const BILL_OF_MATERIALS = 'META-INF/sbom/application.cdx.json';
export const LAUNCHER_FOLDER = 'boot-pack/';
export const LAUNCHER = 'boot-pack/launcher.cjs';
export const TRAINING = 'boot-pack/training.bin';
export const APP_FOLDER = 'BOOT-INF/app/';
export const LIB_FOLDER = 'BOOT-INF/lib/';
export const RUNTIME_FOLDER = 'BOOT-INF/runtime/';
export const RUNTIME = 'BOOT-INF/runtime/node';
export const RUNTIME_LICENCE = 'BOOT-INF/runtime/LICENSE';
export const MODULES_INDEX = 'BOOT-INF/modules.idx';
export const LAYERS_INDEX = 'BOOT-INF/layers.idx';
export const ABSENCES = 'BOOT-INF/left-out.json';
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
/** Beside an archive: its launch settings. */
export const PROPERTIES_FILE = 'bootpack.properties';
/** The same settings, as variables. */
export const LAUNCH_VARIABLES = ['BOOTPACK_MAIN', 'BOOTPACK_ARGS', 'BOOTPACK_PATH', 'BOOTPACK_CONFIG', 'BOOTPACK_HOME'];
/** How `boot-pack run` hands the launcher a project: JSON with `root`, `manifest`, and for TypeScript `compiled`. */
export const IN_PLACE_VARIABLE = 'BOOTPACK_IN_PLACE';
/** How a build tells the launcher that this is a training run: the folder in which the two meet. */
export const TRAINING_VARIABLE = 'BOOTPACK_TRAINING_FOLDER';
/** The device number that packed files show. */
export const PACKED_DEVICE = 0xb007;
/** Tools keep their scratch files under such names in node_modules. */
export const SCRATCH = /^\.(cache|tmp|temp|vite)/;
