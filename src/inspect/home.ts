import fs from 'node:fs';
import { type HomeOptions, type HomeReport, reportHome } from '../../launcher/tools/home.ts';
import { withArchiveFile } from './open.ts';

/** Which folder is an archive's home, and how the files there stand to the packed ones. */
export const home = (file: string, options: HomeOptions = {}): Promise<HomeReport> =>
  // A start goes by the archive's own folder, not by that of a link to it.
  withArchiveFile(fs.existsSync(file) ? fs.realpathSync(file) : file, (archive) => reportHome(archive, options));
