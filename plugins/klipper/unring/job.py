"""One print: keeps the child in step with the printer, and decides when to go on as sliced."""
from __future__ import annotations

import logging
import math
from typing import TYPE_CHECKING

from .child import Child, Refusal
from .readings import differences

if TYPE_CHECKING:
    from .host import Block, Line, Printer, Settings
    from .player import Player
    from .readings import Readings

# Seconds for which the head may stand and wait: for a new child, for a new run, and within a run.
STARTING_PATIENCE, RESTARTING_PATIENCE, RUNNING_PATIENCE = 2.0, 5.0, 1.0
# Of the time that passes without a wait. A child that is always a little late uses it up.
PATIENCE_REGAINED = 0.02
# How long a changed setting waits for a travel. Klipper's queue adds a second or two.
CHANGE_SECONDS = 0.7
# Many blocks hold only a line or two. Others get their turn after this long.
STEP_SECONDS = 0.01
# A new child is several times slower until it has made about this many.
COLD_BLOCKS = 200
GAIN_SECONDS, GAIN_POLL_SECONDS = 60.0, 0.2
STARTING, OFF = "Unring is still starting", "the mode is off"
MOTIONS = ("none", "stops", "moves")


class Job:
    """The child works in runs. Each starts from a reading of the printer, and holds for as long as
    the printer's settings are those that the child expects."""

    def __init__(
        self,
        printer: Printer,
        player: Player,
        readings: Readings,
        command: list[str],
        choice: dict[str, str],
    ) -> None:
        self.printer = printer
        self.reactor = printer.get_reactor()
        self.gcode = printer.lookup_object("gcode")
        self.sdcard = printer.lookup_object("virtual_sdcard")
        self.player = player
        self.readings = readings
        self.command = command
        self.choice = choice
        self.child: Child | None = None
        # Why the print goes on as sliced, if it does.
        self.reason = ""
        self.is_running = self.is_waiting = self.is_read = self.is_over = False
        self.expected: Settings = {}
        self.surprise: dict[str, object] | None = None
        self.is_before_travel = True
        # What someone other than the file has changed during this run, and since when.
        self.changed: Settings = {}
        self.changed_at = math.inf
        self.patience = self.polled_at = 0.0
        self.cold_blocks = 0
        self.doing = self.said = ""

    def choose(self, choice: dict[str, str]) -> None:
        self.choice.update(choice)
        if self.reason != STARTING or self.choice["mode"] == "off":
            self.reason = ""

    def wants_feed(self) -> bool:
        return not self.reason and not self.is_read

    def is_warm(self) -> bool:
        """Whether a child that was too slow to wait for has got up to speed by now."""
        if self.reason != STARTING or not self.child:
            return False
        try:
            while self.cold_blocks > 0:
                block = self.child.next_block()
                if not block:
                    return False
                self.cold_blocks = 0 if "isLast" in block else self.cold_blocks - 1
            return True
        except Exception as error:
            self._note_refusal(error)
            return False

    def take_up(self) -> None:
        self.reason = ""

    def step(self) -> None:
        """Runs the next blocks, under the G-code lock. Only the file's own errors get out."""
        until = self.reactor.monotonic() + STEP_SECONDS
        try:
            self._step()
            while self.is_running and not self.is_waiting and self.polled_at < until:
                if self.sdcard.must_pause_work:
                    break
                self._step()
        except self.printer.command_error:
            raise
        except Exception as error:
            self._put_back(may_fail=True)
            self._note_refusal(error)

    def _step(self) -> None:
        now = self.reactor.monotonic()
        self.changed = differences(self._settings(), self.expected) if self.is_running else {}
        self.changed_at = min(self.changed_at, now) if self.changed else math.inf
        is_due = self.changed and (self.is_before_travel or now > self.changed_at + CHANGE_SECONDS)
        if is_due or not self.is_running or self.player.was_interrupted():
            self._end_run()
        child = self.child if self.child and self.is_running else self._start_run()
        block = child.next_block()
        if block:
            self._play(block)
        self._count_wait(has_block=block is not None)

    def _settings(self) -> Settings:
        return {**self.readings.settings(), **self.choice}

    def _start_run(self) -> Child:
        obstacle = OFF if self.choice["mode"] == "off" else self.readings.obstacle()
        if obstacle:
            raise Refusal(obstacle)
        if self.child is None:
            self.child = Child(self.reactor, self.command)
            self.child.open(self.readings.configuration(self.sdcard.file_size))
        child = self.child
        self.patience = RESTARTING_PATIENCE if child.has_given_block else STARTING_PATIENCE
        self.polled_at = self.reactor.monotonic()
        self.player.begin()
        settings = self._settings()
        child.start_run({
            **self.readings.place(),
            "byte": self.sdcard.file_position,
            "settings": settings,
            "expected": self.expected,
            "surprise": self.surprise,
        })
        self.expected, self.surprise, self.changed = settings, None, {}
        self.is_running = self.is_before_travel = True
        return child

    def _end_run(self) -> None:
        self.is_running = self.is_waiting = False
        self.player.hand_over()

    def _count_wait(self, has_block: bool) -> None:
        now = self.reactor.monotonic()
        passed, self.polled_at = now - self.polled_at, now
        self.is_waiting = not has_block
        if not has_block:
            self.patience -= passed if self.readings.is_standing() else 0
            is_loading = self.child and not self.child.has_given_block
            if is_loading and (self.patience < 0 or not self.readings.is_standing()):
                self.cold_blocks = COLD_BLOCKS
                raise Refusal(STARTING)
            if self.patience < 0 and self.choice["mode"] == "faster":
                self._say("this computer is too slow for MODE=faster.")
                self.choice["mode"] = "sharper"
                self._end_run()
            elif self.patience < 0:
                raise Refusal("Unring's process did not keep up")
        elif self.readings.is_skipping():
            # Klipper passes over a cancelled object faster than any child can compute it.
            self.patience = RESTARTING_PATIENCE
        else:
            self.patience = min(self.patience + PATIENCE_REGAINED * passed, RUNNING_PATIENCE)

    def _play(self, block: Block) -> None:
        self.doing = block.get("doing", self.doing)
        if block["runs"]:
            self._say(self.doing)
        try:
            self.player.play(block, self.expected)
        finally:
            self.sdcard.file_position = self.sdcard.next_file_position = block["byte"]
        self.is_before_travel = block["isBeforeTravel"]
        if "line" in block:
            self._run_line(block["line"])
        elif "isLast" in block:
            self.is_read = True
            self._end_run()

    def _run_line(self, line: Line) -> None:
        """The child has gone on past this line on a guess of what it does. This checks that."""
        self.sdcard.next_file_position = line["end"]
        motion = self.player.run_line(line)
        self.expected.update(line["expected"])
        if not self.is_running:
            return
        changed = differences(self._settings(), self.expected)
        sets = {name: value for name, value in changed.items() if name not in self.changed}
        guess = line["motion"]
        is_news = MOTIONS.index(motion) > MOTIONS.index(guess) if guess else motion != "moves"
        if sets or is_news:
            self.surprise = {"text": line["text"], "motion": motion, "sets": sets}
        # A line such as SDCARD_LOOP_END moves the position in the file.
        if sets or is_news or self.sdcard.next_file_position != line["end"]:
            self._end_run()
        else:
            self.sdcard.file_position = line["end"]

    def _note_refusal(self, error: Exception) -> None:
        self.reason = str(error).rstrip(".")
        if not isinstance(error, Refusal):
            logging.exception("Unring failed")
            self.reason = "Unring failed, as klippy.log shows"
        self._say(f"printing as sliced, because {self.reason}.")
        if self.reason not in (STARTING, OFF):
            self.stop_child()

    def _say(self, sentence: str) -> None:
        if sentence != self.said:
            self.said = sentence
            self.gcode.respond_info(f"Unring: {sentence}")

    def after_reading(self, eventtime: float) -> None:
        """Klipper has stopped reading the file: it is paused, has failed or is over."""
        try:
            with self.gcode.get_mutex():
                if self.is_over or self.sdcard.work_timer is not None:
                    return
                self._put_back()
                if not self.readings.is_paused():
                    self.stop_child()
                    self.is_over = True
        except Exception:
            logging.exception("Unring failed")

    def resume(self) -> None:
        """M24 carries on even after an error, and M26 may have moved the position just before."""
        self.is_over = self.is_running = self.is_read = False

    def end(self) -> None:
        self.is_over = True
        self._put_back()
        if self.is_read and self.doing and self.said == self.doing:
            self.reactor.register_callback(self._report_gain)
        else:
            self.stop_child()

    def _put_back(self, may_fail: bool = False) -> None:
        self.is_running = self.is_waiting = False
        try:
            if not self.printer.is_shutdown():
                self.player.finish()
        except Exception as error:
            if may_fail and isinstance(error, self.printer.command_error):
                raise
            logging.exception("Unring could not finish the line under way")

    def _report_gain(self, eventtime: float) -> None:
        child, gain = self.child, None
        try:
            if child:
                child.ask_for_gain()
            deadline = eventtime + GAIN_SECONDS
            while child and child is self.child and not gain and eventtime < deadline:
                eventtime = self.reactor.pause(eventtime + GAIN_POLL_SECONDS)
                gain = child.gain() if child is self.child else None
            if gain:
                self._say(gain)
        except Exception:
            logging.exception("Unring could not work out its gain")
        self.stop_child()

    def stop_child(self, is_exiting: bool = False) -> None:
        child, self.child = self.child, None
        if child:
            child.stop(is_exiting)
