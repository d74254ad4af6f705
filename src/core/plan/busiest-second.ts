// Counts the most moves that start within any one second.

const REMEMBERED = 1 << 14;

export class BusiestSecond {
  moves = 0;
  private readonly starts = new Float64Array(REMEMBERED).fill(-Infinity);
  private seen = 0;

  count(startSeconds: number): void {
    const earlier = this.starts[(this.seen - this.moves) & (REMEMBERED - 1)];
    if (!this.moves || (startSeconds - earlier <= 1 && this.moves < REMEMBERED)) this.moves++;
    this.starts[this.seen++ & (REMEMBERED - 1)] = startSeconds;
  }
}
