"""Gives Klipper the child's moves, and between blocks shows everyone else the sliced print."""
from __future__ import annotations

import logging
from typing import TYPE_CHECKING

from .child import Refusal

if TYPE_CHECKING:
    from .host import Block, Line, Mover, Printer, Settings
    from .overrides import Overrides

# A line that takes this long has waited for something, such as a heater.
WAIT_SECONDS = 0.25
SAME_PLACE_MM = 0.001
HALTING_METHODS = ("dwell", "wait_moves", "flush_step_generation")


class Player:
    """A block ends a fraction of a millimetre from the sliced path, with filament owed or ahead.
    gcode_move is given the sliced position all the same, so that macros read and save that. Only
    when someone else moves the head is it really taken there, which is a handover."""

    def __init__(self, printer: Printer, overrides: Overrides) -> None:
        self.printer = printer
        self.toolhead = printer.lookup_object("toolhead")
        self.gcode_move = printer.lookup_object("gcode_move")
        self.overrides = overrides
        # In gcode_move's machine coordinates, and empty after a handover.
        self.sent: list[float] = []
        self.sliced: list[float] = []
        self.filament_on_way = self.speed = 0.0
        self.toolhead_position: list[float] = []
        self.real_move: Mover | None = None
        self.has_moved = self.has_halted = self.is_at_stop = False
        for name in HALTING_METHODS:
            self._notice_halts(name)

    def _notice_halts(self, name: str) -> None:
        method = getattr(self.toolhead, name)

        def halt(*arguments: object, **named: object) -> object:
            self.has_halted = True
            return method(*arguments, **named)

        setattr(self.toolhead, name, halt)

    def begin(self) -> None:
        self.has_moved = False
        self.toolhead_position = self.toolhead.get_position()
        self.overrides.hold_pulses(True)

    def finish(self) -> None:
        try:
            self.hand_over()
        finally:
            self.overrides.hold_pulses(False)

    def was_interrupted(self) -> bool:
        return self.has_moved or self.toolhead.get_position() != self.toolhead_position

    def play(self, block: Block, expected: Settings) -> None:
        """Runs under the flow and the offsets that the child expects. It hears of others soon."""
        state = self.gcode_move
        self._unguard()
        origin = [float(expected[f"origin_{axis}"] or 0) for axis in "xyz"]
        flow = float(expected["extrude_factor"] or 0) / 100
        filament_before = (self.sliced or state.last_position)[3]
        aim = list(self.sent or state.last_position)
        self.sent = list(aim)
        try:
            self._send(block, aim, origin, flow)
        finally:
            self.overrides.use_limits(None)
            dx, dy, dz, owed, on_way = block["rest"]
            gap = (dx, dy, dz, owed * flow)
            self.sliced = [at + rest for at, rest in zip(aim, gap)] + aim[4:]
            self.filament_on_way = on_way * flow + aim[3] - self.sent[3]
            state.last_position = list(self.sliced)
            extruded = self.sliced[3] - filament_before
            if abs(state.extrude_factor - flow) > 1e-9:
                state.base_position[3] += extruded * (1 - state.extrude_factor / flow)
            self.speed = state.speed = block["feed"] * state.speed_factor
            self.toolhead_position = self.toolhead.get_position()
            self._guard()

    def _send(self, block: Block, aim: list[float], origin: list[float], flow: float) -> None:
        """After a failure it sends no more, but still takes `aim` to the end of the block."""
        move, (origin_x, origin_y, origin_z) = self.gcode_move.move_with_transform, origin
        failure: Exception | None = None
        for run in block["runs"]:
            try:
                if not failure:
                    self.overrides.use_for(run)
            except Exception as error:
                failure = error
            for x, y, z, filament, speed in run["moves"]:
                if x is not None and y is not None:
                    aim[0], aim[1] = x + origin_x, y + origin_y
                if z is not None:
                    aim[2] = z + origin_z
                aim[3] += filament * flow
                try:
                    if not failure:
                        move(aim, speed)
                        self.sent[:] = aim
                except Exception as error:
                    failure = error
        if isinstance(failure, self.printer.command_error):
            raise Refusal(f"Klipper refused a compensated move ({str(failure).splitlines()[0]})")
        if failure:
            raise failure

    def run_line(self, line: Line) -> str:
        """Returns what the line did to the head: none, stops or moves."""
        if line["isForeign"]:
            self.hand_over(keeps_advance=True)
            self.overrides.use_advance(*line["advance"])
            self.toolhead_position = self.toolhead.get_position()
            self._guard()
        reactor = self.printer.get_reactor()
        started = reactor.monotonic()
        self.has_moved = self.has_halted = False
        self.is_at_stop = line["motion"] == "stops"
        self.overrides.is_file_speaking = True
        try:
            self.overrides.use_limits(line.get("limits"))
            self.printer.lookup_object("gcode").run_script_from_command(line["text"])
            # Kalico's firmware retraction moves beneath gcode_move, where the guard cannot see.
            if self._is_in_place(self.gcode_move.last_position, axes=3):
                self._stay_at(self.gcode_move.last_position)
        finally:
            self.overrides.use_limits(None)
            self.is_at_stop = self.overrides.is_file_speaking = False
        has_moved = self.was_interrupted()
        if has_moved:
            self.hand_over(keeps_advance=not self.sent)
        self.toolhead_position = self.toolhead.get_position()
        self.has_moved = False
        self._guard()
        has_halted = self.has_halted or reactor.monotonic() > started + WAIT_SECONDS
        return "moves" if has_moved else "stops" if has_halted else "none"

    def _guard(self) -> None:
        if self.gcode_move.move_with_transform != self._before_move:
            self.real_move = self.gcode_move.move_with_transform
            self.gcode_move.move_with_transform = self._before_move

    def _unguard(self) -> None:
        # A new transform, such as that of a cancelled object, replaces the guard itself.
        if self.real_move and self.gcode_move.move_with_transform == self._before_move:
            self.gcode_move.move_with_transform = self.real_move

    def _before_move(self, position: list[float], speed: float) -> None:
        if self.real_move and self._is_in_place(position, axes=2):
            self.real_move(position, speed)
            self._stay_at(position)
            return
        self.has_moved = True
        is_passed = self.overrides.is_file_speaking and not self.sent
        self.hand_over(keeps_advance=is_passed, keeps_position=True)
        self.gcode_move.move_with_transform(position, speed)

    def _is_in_place(self, position: list[float], axes: int) -> bool:
        """A firmware retraction needs no handover, as the child has brought the head to rest."""
        if not (self.is_at_stop and self.sent and self.sent == self.sliced):
            return False
        return all(abs(to - at) < SAME_PLACE_MM for to, at in zip(position[:axes], self.sent))

    def _stay_at(self, position: list[float]) -> None:
        self.sent, self.sliced = list(position), list(position)
        self.toolhead_position = self.toolhead.get_position()

    def hand_over(self, keeps_advance: bool = False, keeps_position: bool = False) -> None:
        """Ends the sliced line under way with the filament still owed, and gives the printer back.
        An error here is one that the sliced line would have met too."""
        self._unguard()
        sent, sliced, self.sent, self.sliced = self.sent, self.sliced, [], []
        try:
            if sent and self.toolhead.get_position() != self.toolhead_position:
                logging.info("Unring: the head was moved in mid-line")
            elif sent:
                if not keeps_position:
                    self.gcode_move.last_position = list(sliced)
                if sent != sliced:
                    move = self.gcode_move.move_with_transform
                    move([*sliced[:3], sent[3] + self.filament_on_way, *sliced[4:]], self.speed)
                    move(sliced, self.speed)
        finally:
            self.overrides.use_shaper(True)
            if not keeps_advance:
                self.overrides.use_advance(None, None)
