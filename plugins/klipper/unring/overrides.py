"""Runs compensated moves under our limits, shaper and advance, while Klipper's own settings stay
the owner's. So macros and front ends read and change those as usual."""
from __future__ import annotations

from typing import TYPE_CHECKING, Sequence

if TYPE_CHECKING:
    from .host import ExtruderStepper, Printer, Run

# In the child's order: each limit's attribute and its name in the status. A firmware has four.
LIMITS = (
    ("max_velocity", "max_velocity"),
    ("max_accel", "max_accel"),
    ("square_corner_velocity", "square_corner_velocity"),
    ("min_cruise_ratio", "minimum_cruise_ratio"),
    ("requested_accel_to_decel", "max_accel_to_decel"),
)


def first_extruder_stepper(printer: Printer) -> ExtruderStepper | None:
    return getattr(printer.lookup_object("extruder", None), "extruder_stepper", None)


class Overrides:
    def __init__(self, printer: Printer) -> None:
        self.printer = printer
        self.toolhead = toolhead = printer.lookup_object("toolhead")
        self.limits = [(i, *each) for i, each in enumerate(LIMITS) if hasattr(toolhead, each[0])]
        self.own_limits: dict[str, float] = {}
        get_status = toolhead.get_status
        toolhead.get_status = lambda eventtime: {**get_status(eventtime), **self.own_limits}

        self.is_shaping = True
        self.has_shaper = printer.lookup_object("input_shaper", None) is not None
        if self.has_shaper:
            self.shaper = printer.lookup_object("input_shaper")
            self.update_shaping = self.shaper._update_input_shaping
            self.shaper._update_input_shaping = self._update_shaping

        self.is_file_speaking = False
        self.wanted: tuple[float | None, float | None] = (None, None)
        self.in_force = (0.0, 0.0)
        self.stepper = first_extruder_stepper(printer)
        if self.stepper:
            self.set_advance = self.stepper._set_pressure_advance
            self.stepper._set_pressure_advance = self._set_own_advance

    def use_for(self, run: Run) -> None:
        self.use_advance(*run["advance"])
        if run["isCompensated"]:
            self.use_shaper(False)
        self.use_limits(run.get("limits"))

    def use_limits(self, limits: Sequence[float] | None) -> None:
        """Klipper takes a move's limits when it is queued, so they need not stay in force."""
        toolhead = self.toolhead
        if not limits and not self.own_limits:
            return
        own = self.own_limits or {name: getattr(toolhead, key) for _, key, name in self.limits}
        for index, key, name in self.limits:
            setattr(toolhead, key, limits[index] if limits else own[name])
        self.own_limits = own if limits else {}
        toolhead._calc_junction_deviation()

    def use_shaper(self, is_shaping: bool) -> None:
        """Brings the head to rest, if there is a shaper to switch."""
        if is_shaping != self.is_shaping:
            self.is_shaping = is_shaping
            if self.has_shaper and any(axis.n for axis in self.shaper.shapers[:2]):
                self._update_shaping()

    def _update_shaping(self, error: object = None) -> None:
        """A shaper that is set meanwhile is kept, but does not reach the motors yet."""
        axes = [] if self.is_shaping else self.shaper.shapers[:2]
        for axis in axes:
            axis.disable_shaping()
        try:
            self.update_shaping(error=error)
        finally:
            for axis in axes:
                axis.enable_shaping()

    def use_advance(self, advance: float | None, smooth_time: float | None) -> None:
        """None stands for the owner's."""
        stepper = self.stepper
        if (advance, smooth_time) == self.wanted or not stepper:
            return
        own = stepper.pressure_advance, stepper.pressure_advance_smooth_time
        if self.wanted == (None, None):
            self.in_force = own
        self.wanted = advance, smooth_time
        if (smooth_time or own[1]) != self.in_force[1]:
            # Or the new smoothing would reach back into moves whose steps are already made.
            self.toolhead.dwell(max(own[1], self.in_force[1]) / 2)
        self._apply_advance(stepper, *own)

    def _set_own_advance(self, advance: float, smooth_time: float) -> None:
        stepper = self.stepper
        if self.wanted == (None, None) or not stepper:
            self.set_advance(advance, smooth_time)
        elif self.is_file_speaking:
            self._apply_advance(stepper, advance, smooth_time)
        else:
            # The moves under way leave no room for a larger advance, so it waits for the handover.
            stepper.pressure_advance, stepper.pressure_advance_smooth_time = advance, smooth_time

    def _apply_advance(self, stepper: ExtruderStepper, advance: float, smooth_time: float) -> None:
        stepper.pressure_advance, stepper.pressure_advance_smooth_time = self.in_force
        try:
            due = advance and (self.wanted[0] or advance), self.wanted[1] or smooth_time
            self.set_advance(*due)
            self.in_force = due
        finally:
            stepper.pressure_advance, stepper.pressure_advance_smooth_time = advance, smooth_time

    def hold_pulses(self, is_held: bool) -> None:
        pulses = self.printer.lookup_object("unring_pulses", None)
        if pulses is not None:
            getattr(pulses, "stand_aside")("a print that [unring] compensates", is_held)
