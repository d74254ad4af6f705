"""[unring_pulses]: runs the signed pulses from "unring pulses" in Klipper's own input shaper."""
from __future__ import annotations

from typing import TYPE_CHECKING

from .commands import follow_command
from .move_limits import MoveLimits
from .processed_file import ProcessedFileWatch
from .pulse_set import PulseSet
from .shaper_hook import ShaperHook
from .smooth_time import SmoothTime
from .stamp import differences

if TYPE_CHECKING:
    from .host import Command, Config, HomingMove

PROCESSED_FILE, RESONANCE_TEST, HOMING = "a processed file", "a resonance test", "homing"
STALE = "a changed printer"


class UnringPulses:
    def __init__(self, config: Config) -> None:
        self.printer = printer = config.get_printer()
        self.pulses = [PulseSet(config, "x"), PulseSet(config, "y")]
        self.enabled = True
        self.differences = differences(config)
        self.standing_aside_for = {STALE} if self.differences else set()
        self.has_explained_shaper = False
        self.hook = ShaperHook(
            config,
            self.pulses,
            not self.differences,
            lambda on: self.stand_aside(RESONANCE_TEST, on),
        )
        self.smooth_time = SmoothTime(config, lambda: self.hook.active)
        MoveLimits(config, self.pulses, lambda: self.hook.active)
        self.watch = ProcessedFileWatch(printer, lambda on: self.stand_aside(PROCESSED_FILE, on))
        follow_command(printer, "SET_INPUT_SHAPER", self._after_set_input_shaper)
        printer.register_event_handler("klippy:connect", self._refuse_dual_carriage)
        printer.register_event_handler("klippy:ready", self._warn_at_start)
        printer.register_event_handler("virtual_sdcard:reset_file", self._say_if_stale)
        printer.register_event_handler("homing:homing_move_begin", self._before_homing)
        printer.register_event_handler("homing:homing_move_end", self._after_homing)
        printer.register_event_handler("gcode:command_error", self._after_error)
        printer.lookup_object("gcode").register_command(
            "SET_UNRING_PULSES",
            self.cmd_SET_UNRING_PULSES,
            desc="Switch Unring's pulses off (ENABLE=0) or on (ENABLE=1), and report their state",
        )

    def _refuse_dual_carriage(self) -> None:
        if self.printer.lookup_object("dual_carriage", None) is not None:
            raise self.printer.config_error(
                "[unring_pulses] has one set of pulses, which cannot suit two carriages. "
                "Remove the section."
            )

    def _stale_message(self) -> str:
        return (
            f"Unring's pulses are standing aside, and [input_shaper] applies, because "
            f'{" and ".join(self.differences)}. Run UNRING_CALIBRATE, or "unring tune" and '
            '"unring pulses" again. '
            "Or send SET_UNRING_PULSES FORCE=1 to use them as they are."
        )

    def _say_if_stale(self) -> None:
        if self.enabled and STALE in self.standing_aside_for:
            self.printer.lookup_object("gcode").respond_info(self._stale_message())

    def _warn_at_start(self) -> None:
        self._say_if_stale()
        # Mainsail and Fluidd show this until the next restart. Klipper v0.12.0 does not have it.
        warn = getattr(self.printer.lookup_object("configfile", None), "runtime_warning", None)
        if warn and self.differences:
            warn(self._stale_message())

    def _refresh(self) -> None:
        self.hook.set_active(self.enabled and not self.standing_aside_for)
        self.smooth_time.refresh()

    def stand_aside(self, reason: str, applies: bool) -> None:
        if applies:
            self.standing_aside_for.add(reason)
        else:
            self.standing_aside_for.discard(reason)
        self._refresh()

    def _before_homing(self, move: HomingMove) -> None:
        # Signed pulses start a move with a jolt, which could trip sensorless homing.
        steppers = [each for stop in move.get_mcu_endstops() for each in stop.get_steppers()]
        is_xy = any(each.is_active_axis(axis) for each in steppers for axis in "xy")
        self.stand_aside(HOMING, is_xy)

    def _after_homing(self, move: HomingMove) -> None:
        self.stand_aside(HOMING, False)

    def _after_error(self) -> None:
        # A resonance test or homing move that fails may never say that it is over.
        self.standing_aside_for -= {RESONANCE_TEST, HOMING}
        self._refresh()

    def _after_set_input_shaper(self, command: Command) -> None:
        # Said once and not in a print, since processed files send this around every section.
        if self.hook.active and not (self.has_explained_shaper or self.watch.is_sdcard_printing()):
            self.has_explained_shaper = True
            command.respond_info(
                "Unring's pulses take the place of the X and Y shapers. "
                "SET_UNRING_PULSES ENABLE=0 switches to the shapers."
            )

    def cmd_SET_UNRING_PULSES(self, command: Command) -> None:
        enable = command.get_int("ENABLE", None, minval=0, maxval=1)
        if command.get_int("FORCE", None, minval=0, maxval=1):
            self.stand_aside(STALE, False)
        if enable is not None:
            self.enabled = bool(enable)
            self.has_explained_shaper = False
            self._refresh()
        if not self.enabled:
            state = "off, so [input_shaper] applies"
        elif self.standing_aside_for:
            state = f"on, but standing aside for {self._reasons()}"
        else:
            state = "on"
        x, y = (len(axis.times) for axis in self.pulses)
        command.respond_info(f"Unring's pulses ({x} for X, {y} for Y) are {state}.")
        self._say_if_stale()

    def _reasons(self) -> str:
        return " and ".join(sorted(self.standing_aside_for))

    def get_status(self, eventtime: float) -> dict[str, object]:
        return {
            "enabled": self.enabled,
            "active": self.hook.active,
            "standing_aside_for": self._reasons(),
            "own_smooth_time": self.smooth_time.own,
            **{f"pulse_count_{axis.axis}": len(axis.times) for axis in self.pulses},
        }


def load_config(config: Config) -> UnringPulses:
    return UnringPulses(config)
