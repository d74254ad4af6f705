// The stand-in's time. It runs at the real rate, but skips ahead while anything sleeps on it.
// Before each skip the clients get to react, so timing tests are quick and a loaded machine cannot upset them.

export class Clock {
  /** Set to false to keep to the real rate throughout. */
  skipping = true;
  #timers = [];
  #seconds = 0;
  #idleSince = performance.now();
  #wakeUp;
  #running = false;
  #stopped = false;

  /** `settle` resolves once every client has seen, and answered, all that was sent to it. */
  constructor(private settle) {}

  get now() {
    if (this.#running) return this.#seconds;
    const elapsed = (performance.now() - this.#idleSince) / 1000;
    return Math.min(this.#seconds + elapsed, this.#timers[0]?.at ?? Infinity);
  }

  /** Waits, skipping the time. */
  sleep(seconds) {
    return new Promise((resolve) => this.#add(seconds, resolve, true));
  }

  /** Calls back later, without hurrying the clock. Returns a function that cancels. */
  after(seconds, callback) {
    return this.#add(seconds, callback, false);
  }

  every(seconds, callback) {
    const tick = () => {
      cancel = this.after(seconds, tick);
      callback();
    };
    let cancel = this.after(seconds, tick);
    return () => cancel();
  }

  stop() {
    this.#stopped = true;
    clearTimeout(this.#wakeUp);
  }

  #add(seconds, callback, hurries) {
    const timer = { at: this.now + Math.max(seconds, 0), callback, hurries };
    this.#timers.push(timer);
    this.#timers.sort((a, b) => a.at - b.at);
    void this.#run();
    return () => (this.#timers = this.#timers.filter((other) => other !== timer));
  }

  async #run() {
    if (this.#running || this.#stopped) return;
    clearTimeout(this.#wakeUp);
    this.#seconds = this.now;
    this.#running = true;
    const due = () =>
      this.#timers[0]?.at <= this.#seconds || (this.skipping && this.#timers.some((timer) => timer.hurries));
    while (due() && !this.#stopped) {
      await this.settle();
      if (!due()) break;
      const timer = this.#timers.shift();
      this.#seconds = Math.max(this.#seconds, timer.at);
      timer.callback();
      await new Promise(setImmediate);
    }
    this.#idleSince = performance.now();
    this.#running = false;
    if (this.#timers.length && !this.#stopped)
      this.#wakeUp = setTimeout(() => this.#run(), (this.#timers[0].at - this.#seconds) * 1000 + 1);
  }
}
