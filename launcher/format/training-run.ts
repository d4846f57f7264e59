// How a build and the processes of its training run or its check talk: through files in the folder that TRAINING_VARIABLE names.

/** The build makes this file when start-up is over. */
export const STOP_FILE = 'stop';
/** Each process keeps a `Report` under this name and its number, for as long as it runs. */
export const REPORT_PREFIX = 'report-';
/** The same for each child that one of them has started. */
export const CHILD_PREFIX = 'child-';
/** A line of JSON for each path that was asked for, and that the build has left out. */
export const MISSED_FILE = 'missed';
/** A `Trainee`. */
export const TRAINEE_FILE = 'trainee';

export const REPORT_INTERVAL_MS = 50;

/** All times are those of Date.now(). */
export interface Report {
  at: number;
  busyAt: number;
  listenedAt?: number;
  hasSaved?: boolean;
}

/** The Node that is being trained for. */
export interface Trainee {
  version: string;
  identity: number;
  hasZstd: boolean;
  canMoveCode: boolean;
}
