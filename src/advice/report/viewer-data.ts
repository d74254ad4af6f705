// What the page's script is given to draw.

/** Some unbroken lines. A point is a place on the sliced path, the way from there to the nozzle, and a width. */
export interface PackedLines {
  /** How many points each line has. */
  lengths: number[];
  /** The place's x and y, the way's x and y and the half-width's error, as whole units of change from point to point. */
  changes: number[][];
}

/** The sliced path, and then each panel's printed lines. */
export type PackedPiece = PackedLines[];

/** Where a panel's error is largest. */
export interface Peak {
  /** In mm. */
  x: number;
  y: number;
  microns: number;
}

export interface ViewerLayer {
  number: number;
  z: number;
  /** Whether the layer was too long, so that only its start is here. */
  cutShort: boolean;
  /** One for each panel. */
  peaks: Peak[];
  /** Each is a `PackedPiece` as JSON, deflated and in base64. */
  pieces: string[];
}

export interface ViewerData {
  layers: ViewerLayer[];
  /** The unit of each list in `PackedLines.changes`. */
  unitsMm: readonly [number, number, number, number, number];
  lineWidthMm: number;
  /** A larger edge error is marked. */
  seenMm: number;
  /** The panel whose peak counts as the worst corner. */
  todayPanel: number;
}
