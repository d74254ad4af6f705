// Says when compensation will not help, each warning as early as it can be known.
import { type Move, type PassedLine, movesInPlane } from '../../gcode/moves.js';
import type { Profile } from '../../../profile/schema.js';
import { FileWarnings } from './file-warnings.js';
import { meshWarning, profileWarnings } from './printer-warnings.js';
import { AskedLimits, type TimeAccount, timeWarning } from '../../emit/time-warning.js';

export class Warnings {
  private readonly file: FileWarnings;
  private readonly asked = new AskedLimits();

  constructor(
    private readonly profile: Profile,
    private readonly warn: (message: string) => void,
  ) {
    this.file = new FileWarnings(profile, warn);
    for (const message of profileWarnings(profile)) warn(message);
  }

  /** Takes a move that will be rewritten. */
  move(move: Move): void {
    this.file.move(move);
    if (movesInPlane(move)) this.asked.note(move.settings.limits);
  }

  line(line: PassedLine): void {
    this.file.line(line);
  }

  /** `unresolvedPeaks` counts the places where the command was left over the limits. */
  end(unresolvedPeaks: number, account: TimeAccount): void {
    const { profile, warn } = this;
    if (unresolvedPeaks) {
      warn(
        "In places the motors' limits leave no room to compensate, so Klipper will lag there. Check the profile's axes and motors.",
      );
    }
    for (const message of [
      ...meshWarning(profile, account.ceiling),
      ...timeWarning(profile, account, this.asked),
    ])
      warn(message);
  }
}
