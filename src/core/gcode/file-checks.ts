// Decides from a file's lines whether it is G-code for Klipper, and whether it was processed before.
import { UnringError } from '../errors.js';
import { isMotionCommand, parseCommand } from './command.js';
import { withoutByteOrderMark } from './decode.js';
import { refusalAt } from './line-fault.js';
import { BEGIN_MACRO, PROCESSED_BANNER } from './markers.js';

/** Thumbnails and settings come to well under one. */
const LONGEST_HEAD_MIB = 8;

// Only dialects that Klipper cannot print. Marlin, RepRap and the like are what many Klipper users slice for.
const FOREIGN_FLAVOUR =
  /^;(?:FLAVOR:(UltiGCode|Griffin|Cheetah|Makerbot|BFB|MACH3|\w+ ?\(Volumetric\))| gcode_flavor = (sailfish|makerware|mach3|machinekit))\s*$/i;

/** The macro counts too, since some post-processors strip comments. */
const marksProcessed = (line: string): boolean =>
  line.startsWith(PROCESSED_BANNER) || line.startsWith(BEGIN_MACRO);

const NOT_GCODE = 'Give the plain G-code that the slicer exports.';

export class FileChecks {
  linesSeen = 0;
  /** The head is everything before the first move. */
  pastHead = false;
  alreadyProcessed = false;
  /** The last line, if it is a command that may have been cut short. */
  cutLine: string | undefined;
  private headBytes = 0;
  private blank = true;

  check(lines: readonly string[]): void {
    for (let i = 0; i < lines.length; i++) {
      this.linesSeen++;
      if (!this.pastHead || !lines[i].startsWith('G')) this.checkLine(withoutByteOrderMark(lines[i]));
    }
  }

  private checkLine(line: string): void {
    if (!this.pastHead) this.checkHead(line);
    else if (!this.alreadyProcessed && marksProcessed(line)) {
      const problem = "from here on the file was processed before. Start again from the slicer's own file.";
      throw refusalAt(this.linesSeen, line, problem);
    }
    if (FOREIGN_FLAVOUR.test(line)) {
      const problem = "sliced for other firmware. Set the slicer's G-code flavour to Klipper or Marlin.";
      throw refusalAt(this.linesSeen, line, problem);
    }
  }

  end(): void {
    if (this.blank) throw new UnringError('The input is empty. Export it from the slicer again.');
    if (!this.pastHead)
      throw new UnringError(`The input has no G0 or G1 move, so it is not a print. ${NOT_GCODE}`);
  }

  private checkHead(line: string): void {
    this.blank &&= !line.trim();
    this.alreadyProcessed ||= marksProcessed(line);
    this.pastHead = isMotionCommand(parseCommand(line));
    this.headBytes += line.length + 1;
    if (this.headBytes > LONGEST_HEAD_MIB * 2 ** 20) {
      throw new UnringError(`The input has no move in its first ${LONGEST_HEAD_MIB} MiB. ${NOT_GCODE}`);
    }
  }
}
