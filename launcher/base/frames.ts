/** Before a launcher file's name in stack traces. Code that looks for its caller passes over Node's own frames. */
export const FRAME_FOLDER = 'node:internal/boot-pack/';
