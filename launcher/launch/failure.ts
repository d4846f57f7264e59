import { BootPackError, codeOf } from '../base/errors.ts';
import { explainDenial } from '../base/permissions.ts';
import { fail } from '../base/report.ts';

/** Shows the user a launcher's own failure, and lets every other error take its course. A library throws instead. */
export function reportingFailure<T>(action: () => T, isLibrary = false): T {
  try {
    return action();
  } catch (caught) {
    const error = codeOf(caught) === 'ERR_ACCESS_DENIED' ? explainDenial(caught) : caught;
    if (error instanceof BootPackError && !isLibrary) fail(error);
    throw error;
  }
}
