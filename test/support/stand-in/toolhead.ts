// Klipper's buffer timing: when it withholds replies, and when a late supply stops the head.
// A move takes its length over its speed; acceleration is left out.

const RELEASE_SECONDS = 0.15;
const PRIME_SECONDS = 1;
const PRIMING_PATIENCE_SECONDS = 0.1;
const START_DELAY_SECONDS = 0.25;
/** Steps are computed this early, and the braking is committed then. */
const COMMIT_SECONDS = 0.7;

export class Toolhead {
  printTime = 0;
  stalls = 0;
  /** The time of all moves received. */
  motionSeconds = 0;
  /** `motionSeconds` at each stop for want of input. */
  starvedAt = [];
  #waitingSeconds = 0;
  #flowing = false;
  #stallBefore = 0;
  #cancelRunOut = () => {};

  /** `aheadSeconds` is 1 in today's Klipper and 2 in v0.13.0. */
  constructor(
    private clock,
    private aheadSeconds = 1,
  ) {}

  get buffered() {
    return this.printTime - this.clock.now;
  }

  get busy() {
    return this.#waitingSeconds > 0 || (this.printTime > 0 && this.buffered > -0.5);
  }

  async move(seconds) {
    this.motionSeconds += seconds;
    this.#waitingSeconds += seconds;
    if (this.clock.now < this.#stallBefore) this.stalls++;
    this.#stallBefore = 0;
    if (this.#waitingSeconds >= (this.#flowing ? RELEASE_SECONDS : PRIME_SECONDS * this.aheadSeconds)) {
      // The last move is kept back, since its end speed depends on what follows.
      this.#release(Math.min(seconds, 0.01));
      this.#flowing = true;
      this.#runOutIn(this.buffered - COMMIT_SECONDS);
    } else if (!this.#flowing) {
      this.#runOutIn(Math.max(this.buffered - this.aheadSeconds, 0) + PRIMING_PATIENCE_SECONDS);
    }
    await this.#holdBack();
  }

  async dwell(seconds) {
    this.#flush();
    this.printTime = Math.max(this.printTime, this.clock.now + START_DELAY_SECONDS) + seconds;
    await this.#holdBack();
  }

  async waitMoves() {
    this.#flush();
    if (this.buffered > 0) await this.clock.sleep(this.buffered);
  }

  async #holdBack() {
    if (this.buffered > this.aheadSeconds + 1e-6) await this.clock.sleep(this.buffered - this.aheadSeconds);
  }

  #release(keptSeconds) {
    if (!this.#flowing) this.printTime = Math.max(this.printTime, this.clock.now + START_DELAY_SECONDS);
    this.printTime += this.#waitingSeconds - keptSeconds;
    this.#waitingSeconds = keptSeconds;
  }

  #flush() {
    this.#cancelRunOut();
    if (this.#waitingSeconds) this.#release(0);
    this.#flowing = false;
    this.#stallBefore = 0;
  }

  #runOutIn(seconds) {
    this.#cancelRunOut();
    this.#cancelRunOut = this.clock.after(seconds, () => {
      this.#flush();
      this.#stallBefore = this.printTime;
      this.starvedAt.push(this.motionSeconds);
    });
  }
}
