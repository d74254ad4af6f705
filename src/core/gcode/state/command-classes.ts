// The commands and comments whose meaning for motion follows from their name alone.
import { BEGIN_MACRO, END_MACRO, NOTICE_MACRO } from '../markers.js';
import type { LineEffect } from '../moves.js';

const NAMES_BY_EFFECT: [LineEffect, string][] = [
  // Fans and temperatures.
  ['none', 'M104 M105 M106 M107 M140 M141 SET_FAN_SPEED SET_HEATER_TEMPERATURE SET_TEMPERATURE_FAN_TARGET'],
  // Progress and messages.
  ['none', 'M73 M115 M117 M118 ECHO RESPOND SET_DISPLAY_GROUP SET_DISPLAY_TEXT SET_PRINT_STATS_INFO'],
  // Lights and pins.
  ['none', 'M150 M355 SET_LED SET_LED_EFFECT SET_LED_TEMPLATE STOP_LED_EFFECTS SET_PIN'],
  // Bookkeeping.
  ['none', 'G21 M110 EXCLUDE_OBJECT_DEFINE GET_RETRACTION SAVE_VARIABLE SET_GCODE_VARIABLE'],
  [
    'none',
    `SET_FILAMENT_SENSOR SET_IDLE_TIMEOUT UPDATE_DELAYED_GCODE ${BEGIN_MACRO} ${END_MACRO} ${NOTICE_MACRO}`,
  ],
  // Settings and labels of other firmware, which Klipper ignores.
  ['none', 'M31 M74 M75 M76 M77 M142 M155 M207 M208 M209 M218 M301 M304 M412 M413 M555 M572 M593 M900 M907'],
  ['none', 'M862.1 M862.2 M862.3 M862.4 M862.5 M862.6 M73.2 M622 M622.1 M623 M624 M625 M991 M1001 M1002'],
  // Klipper ignores these too, but many owners have macros that turn them into SET_VELOCITY_LIMIT.
  ['limits', 'M201 M203 M205 M566'],
  ['object', 'EXCLUDE_OBJECT EXCLUDE_OBJECT_START EXCLUDE_OBJECT_END'],
  ['stop', 'M109 M190 M400 TEMPERATURE_WAIT'],
];

export const FIXED_EFFECTS: ReadonlyMap<string, LineEffect> = new Map(
  NAMES_BY_EFFECT.flatMap(([effect, names]) => names.split(' ').map((name) => [name, effect] as const)),
);

/** The comments with which slicers start a layer, all that the Creality K1 acts on among them. */
export const LAYER_COMMENT = /^;+[ -]*(layer(:| #| \d)|(BEFORE_|AFTER_)?LAYER_CHANGE|(CHANGE|BEGIN)_LAYER)/i;

/** The slicers' comments after which Moonraker may insert EXCLUDE_OBJECT_START or EXCLUDE_OBJECT_END. */
export const OBJECT_LABEL =
  /^;( (stop )?printing object |MESH:|TIME_ELAPSED:|PRINTING_ID:|REMAINING_TIME: 0\s*$)/;
