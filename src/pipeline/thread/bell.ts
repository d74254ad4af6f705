// Lets either of two threads sleep until the other has done something.

export class Bell {
  private readonly rings: Int32Array;

  /** Both threads make theirs from the same buffer. */
  constructor(readonly buffer = new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT)) {
    this.rings = new Int32Array(buffer);
  }

  readonly ring = (): void => {
    Atomics.add(this.rings, 0, 1);
    Atomics.notify(this.rings, 0);
  };

  /** Blocks this thread. Returns false after `patienceSeconds` with no ring. */
  waitUntil(isReady: () => boolean, patienceSeconds = Infinity): boolean {
    // A second at a time, so that a computer which was suspended has not used up the patience.
    for (let silentSeconds = 0; silentSeconds < patienceSeconds;) {
      const heard = Atomics.load(this.rings, 0);
      if (isReady()) return true;
      silentSeconds = Atomics.wait(this.rings, 0, heard, 1000) === 'timed-out' ? silentSeconds + 1 : 0;
    }
    return false;
  }
}
