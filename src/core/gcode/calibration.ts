// Tells a calibration print, which steps the shaper or the advance to compare its bands, from an ordinary one.
import { type Command, parseCommand } from './command.js';

type Setting = Readonly<Record<string, string>>;

const ADVANCE_COMMANDS = ['SET_PRESSURE_ADVANCE', 'M900', 'M572'];
/** Spares parsing the lines that cannot matter. */
const MAY_MATTER = /^\s*(SET_[IP]|M900|M572|T)/i;
const PARAMETER = /([A-Z_]+)=?([^\s=]+)/g;
const PRINTED_LINE = /^\s*G[123](?=[^;]*[XY])[^;]*E\+?[\d.]/i;

/** An ordinary print may have one shaper for its first layer and another for the rest. */
const LEAST_SHAPERS = 3;
/**
 * An advance that follows the feature or the flow can take a few even steps by chance. So this many count only at
 * the start of a print, after the values for a purge line and a frame. Fewer count if they are the whole print.
 */
const LEAST_STAIRS = { atStart: 6, inAll: 3 };
const MOST_LEAD_IN = 2;
/** Of a step. Slicers round the values. */
const STEP_TOLERANCE = 0.2;
/** Bounds memory. */
const MOST_TOOLS = 100;

/** The first of the settings that a tool has printed with, in order. */
class History {
  readonly printed: Setting[] = [];
  isWhole = true;
  private current: Setting | undefined;

  set({ rest }: Command): void {
    const given = [...rest.matchAll(PARAMETER)].map(([, name, value]) => [
      name,
      String(Number(value) || value),
    ]);
    this.current = { ...this.current, ...Object.fromEntries(given) };
  }

  print(): void {
    const { current, printed } = this;
    if (!current || JSON.stringify(current) === JSON.stringify(printed.at(-1))) return;
    if (printed.length < MOST_LEAD_IN + LEAST_STAIRS.atStart) printed.push(current);
    else this.isWhole = false;
  }
}

function isStaircase(settings: readonly Setting[], leastCount: number): boolean {
  if (settings.length < leastCount) return false;
  return Object.keys(settings[0]).some((name) => {
    const steps = settings.slice(1).map((setting, i) => Number(setting[name]) - Number(settings[i][name]));
    return steps.every((step) => Math.abs(step / steps[0] - 1) <= STEP_TOLERANCE);
  });
}

const startsWithStairs = ({ printed }: History): boolean =>
  printed.some((_, i) => isStaircase(printed.slice(i, i + LEAST_STAIRS.atStart), LEAST_STAIRS.atStart));

const isAllStairs = ({ printed, isWhole }: History): boolean =>
  isWhole && [printed, printed.slice(1)].some((settings) => isStaircase(settings, LEAST_STAIRS.inAll));

export class CalibrationSpotter {
  /** What the file tests, once that is known. */
  subject: string | undefined;
  hasPrinted = false;
  /** Each tool may have settings of its own. */
  private readonly tools = new Map<string, { shaper: History; advance: History }>();
  private tool = this.toolNamed('T0');
  private isChanged = true;

  read(text: string): void {
    if (this.subject) return;
    if (this.isChanged && PRINTED_LINE.test(text)) this.print();
    else if (text[0] !== 'G' && MAY_MATTER.test(text)) this.follow(parseCommand(text));
  }

  /** Says that the file is over. */
  end(): void {
    if (this.tools.size === 1 && isAllStairs(this.tool.advance)) this.subject ??= 'pressure advance';
  }

  private follow(command: Command): void {
    const { name } = command;
    if (name === 'TUNING_TOWER') this.subject = 'a setting with TUNING_TOWER';
    else if (name === 'SET_INPUT_SHAPER') this.tool.shaper.set(command);
    else if (ADVANCE_COMMANDS.includes(name)) this.tool.advance.set(command);
    else if (/^T\d+$/.test(name)) this.tool = this.toolNamed(name);
    else return;
    this.isChanged = true;
  }

  private print(): void {
    const { shaper, advance } = this.tool;
    this.isChanged = false;
    this.hasPrinted = true;
    shaper.print();
    advance.print();
    if (new Set(shaper.printed.map((setting) => JSON.stringify(setting))).size >= LEAST_SHAPERS)
      this.subject = 'the input shaper';
    else if (advance.isWhole && startsWithStairs(advance)) this.subject = 'pressure advance';
  }

  private toolNamed(name: string): { shaper: History; advance: History } {
    const tool = this.tools.get(name) ?? { shaper: new History(), advance: new History() };
    if (this.tools.size < MOST_TOOLS) this.tools.set(name, tool);
    return tool;
  }
}

/** Leaves a calibration print as sliced, since compensation would replace the very setting that it tests. */
export class CalibrationWatch {
  private readonly spotter = new CalibrationSpotter();
  private lineNumber = 0;
  private subject: string | undefined;

  /** `knownSubject` is what reading ahead has found. */
  constructor(
    knownSubject: string | undefined,
    private readonly warn?: (message: string) => void,
  ) {
    this.take(knownSubject, false);
  }

  /** Takes each line, and gives the reason why it stays as sliced, if it does. */
  reasonAt(text: string): string | undefined {
    if (!this.subject) {
      this.lineNumber++;
      this.spotter.read(text);
      this.take(this.spotter.subject, this.spotter.hasPrinted);
    }
    return this.subject && `the file tests ${this.subject}`;
  }

  end(): void {
    if (this.subject) return;
    this.spotter.end();
    this.take(this.spotter.subject, true);
  }

  private take(subject: string | undefined, isLate: boolean): void {
    if (!subject) return;
    this.subject = subject;
    this.warn?.(
      isLate
        ? `The file tests ${subject}, which showed only at line ${this.lineNumber}. The part before that line is compensated, which spoils the test. Print the sliced file instead.`
        : `The file tests ${subject}, which compensation would spoil, so it is left as sliced. If the test leads you to change a setting, tune Unring again.`,
    );
  }
}
