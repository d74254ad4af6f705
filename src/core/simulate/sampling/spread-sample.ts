// Keeps an evenly spread part of a series whose length is not known in advance.

const GOLDEN_RATIO = (1 + Math.sqrt(5)) / 2;

/** Unlike every nth item, the lowest ranks are spread evenly without falling in step with a print's layers. */
const rankOf = (index: number): number => (index * GOLDEN_RATIO) % 1;

export class SpreadSample<T> {
  private readonly kept = new Map<number, { item: T; cost: number }>();
  private cost = 0;
  private rankLimit = 1;

  /** `pinned` indexes are the last to be dropped. */
  constructor(
    private readonly budget: number,
    private readonly pinned: readonly number[] = [],
  ) {}

  private rank(index: number): number {
    return rankOf(index) - (this.pinned.includes(index) ? 1 : 0);
  }

  /** Whether the item with this index is worth making. */
  wants(index: number): boolean {
    return this.rank(index) < this.rankLimit;
  }

  /** Adds the item if it is wanted, and drops others until the costs fit the budget or only one is left. */
  offer(index: number, item: T, cost: number): void {
    if (!this.wants(index)) return;
    this.kept.set(index, { item, cost });
    this.cost += cost;
    while (this.cost > this.budget && this.kept.size > 1) {
      const [dropped, entry] = [...this.kept].reduce((a, b) => (this.rank(a[0]) > this.rank(b[0]) ? a : b));
      this.rankLimit = this.rank(dropped);
      this.cost -= entry.cost;
      this.kept.delete(dropped);
    }
  }

  /** In the order offered. */
  items(): T[] {
    return [...this.kept.values()].map(({ item }) => item);
  }
}
