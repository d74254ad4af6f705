// The lines by which a processed file makes itself known to Unring, its macros and its plugins.

/** Opens a line that follows the slicer's opening comments; the version follows. */
export const PROCESSED_BANNER = '; processed by unring';

/** Called once before the first command, with the stamp that says what the file was made for. */
export const BEGIN_MACRO = 'UNRING_BEGIN';

/** Called once at the end, when the file has put everything back itself. */
export const END_MACRO = 'UNRING_END';

/**
 * A parameter of SET_VELOCITY_LIMIT: 1 where compensated moves begin and 0 where they end.
 * Stock Klipper ignores it; the pulse plugin stands aside in between.
 */
export const COMPENSATED_FLAG = 'UNRING';

/** Follows BEGIN_MACRO and does nothing. A printer that lacks it shows the name, as an unknown command. */
export const NOTICE_MACRO =
  '_UNRING_MACROS_ARE_MISSING_OR_OLD__INSTALL_THEM__OR_RESTART_KLIPPER_AFTER_A_CANCEL';

// More parameters of SET_VELOCITY_LIMIT. By them the macros tell the file's changes from the user's.

/** On every limits line that we write: the speed override, in percent, that the timing was solved for. */
export const SPEED_TAG = 'UNRING_SPEED';

/** 1 says that the file itself changes a limit or the speed override, from here to the next SPEED_TAG. */
export const PASS_TAG = 'UNRING_PASS';

/** Where compensated moves begin: the sliced file's own limits, as `VELOCITY,ACCEL`. */
export const SLICED_TAG = 'UNRING_SLICED';
