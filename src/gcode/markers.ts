// The lines by which a processed file makes itself known to Unring, its macros and its plugins.

/** Opens the first line of a processed file; the version follows. */
export const PROCESSED_BANNER = '; processed by unring';

/** Called once before the first command, with the shaper frequencies to put back if the print is cut short. */
export const BEGIN_MACRO = 'UNRING_BEGIN';

/** Called once at the end, when the file has put everything back itself. */
export const END_MACRO = 'UNRING_END';

/**
 * A parameter of SET_VELOCITY_LIMIT: 1 where compensated moves begin and 0 where they end.
 * Stock Klipper ignores it; the pulse plugin stands aside in between.
 */
export const COMPENSATED_FLAG = 'UNRING';
