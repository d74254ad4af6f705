// What is assumed of pressure advance where nothing says otherwise.

/** Klipper's default. */
export const DEFAULT_SMOOTH_SECONDS = 0.04;
