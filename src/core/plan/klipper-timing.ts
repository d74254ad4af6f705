// Times a file as Klipper would run it unchanged, taking macros to move nothing and to take no time.
import type { Profile } from '../../profile/schema.js';
import { BusiestSecond } from './busiest-second.js';
import { FlushPauses } from './flush-pauses.js';
import type { PlannedMove } from './planned-move.js';
import { LookAhead } from './look-ahead.js';
import type { PassedLine, SlicedItem } from '../gcode/moves.js';

export class KlipperTiming {
  /** The time of everything planned so far. */
  seconds = 0;
  readonly busiestSecond = new BusiestSecond();
  private readonly planner: LookAhead;
  private readonly pauses = new FlushPauses();

  constructor(
    profile: Profile,
    onPlanned?: (move: PlannedMove, startSeconds: number) => void,
    { reusesMoves = false } = {},
  ) {
    this.planner = new LookAhead(
      profile,
      (move) => {
        const { shaper, advance } = move.move.settings;
        this.seconds += this.pauses.before(shaper, advance);
        this.busiestSecond.count(this.seconds);
        onPlanned?.(move, this.seconds);
        this.seconds += move.duration;
      },
      reusesMoves,
    );
  }

  add(item: SlicedItem): void {
    if (item.kind === 'move') this.planner.add(item.move);
    else if (item.kind === 'line') this.line(item.line);
    else if (item.kind === 'end') this.end();
  }

  private line(line: PassedLine): void {
    if (line.haltsKlipper) this.planner.stop();
    if (line.flushes) this.pauses.flush();
    this.seconds += line.seconds ?? 0;
    line.presumedMoves?.forEach((move) => this.planner.add(move));
  }

  /** Brings the head to rest. */
  end(): void {
    this.planner.stop();
  }
}
