"""Holds moves to what leaves the pulses room: within the motors' limits and the axes' travel."""
from __future__ import annotations

from typing import TYPE_CHECKING, Callable

from .pulse_set import PulseSet, read_limit

if TYPE_CHECKING:
    from .host import Config, Move

# A move that ends on a travel limit has to be allowed some overshoot, or it could not be made.
ALLOWED_OVERSHOOT_MM = 0.02


class MoveLimits:
    def __init__(
        self, config: Config, pulses: list[PulseSet], is_active: Callable[[], bool]
    ) -> None:
        self.printer = config.get_printer()
        self.max_accel = read_limit(config, "max_accel")
        self.max_velocity = read_limit(config, "max_velocity")
        self.overshoots = [axis.overshoot_per_accel() for axis in pulses]
        self.is_active = is_active
        self.printer.register_event_handler("klippy:connect", self._watch_moves)

    def _watch_moves(self) -> None:
        kinematics = self.printer.lookup_object("toolhead").get_kinematics()
        status = kinematics.get_status(self.printer.get_reactor().monotonic())
        self.lowest, self.highest = status["axis_minimum"], status["axis_maximum"]
        check_move = kinematics.check_move

        def check_and_limit(move: Move) -> None:
            check_move(move)
            if self.is_active():
                move.limit_speed(self.max_velocity, self._accel_for(move))

        kinematics.check_move = check_and_limit

    def _accel_for(self, move: Move) -> float:
        accel = self.max_accel
        for axis, overshoot in enumerate(self.overshoots):
            overshoot_per_accel = overshoot * abs(move.axes_r[axis])
            if overshoot_per_accel:
                ends = move.start_pos[axis], move.end_pos[axis]
                room = min(min(ends) - self.lowest[axis], self.highest[axis] - max(ends))
                accel = min(accel, (max(room, 0) + ALLOWED_OVERSHOOT_MM) / overshoot_per_accel)
        return accel
