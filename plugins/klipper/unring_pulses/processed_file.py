"""Knows whether moves are coming from a part of a file that "unring process" has compensated."""
from __future__ import annotations

from typing import TYPE_CHECKING, Callable

from .commands import follow_command

if TYPE_CHECKING:
    from .host import Command, Printer

COMPENSATED_FLAG = "UNRING"
POLL_SECONDS = 0.25


class ProcessedFileWatch:
    """Calls `on_change` with True at SET_VELOCITY_LIMIT UNRING=1, and with False at UNRING=0
    or once the print has ended without it."""

    def __init__(self, printer: Printer, on_change: Callable[[bool], None]) -> None:
        self.printer = printer
        self.reactor = printer.get_reactor()
        self.on_change = on_change
        self.is_inside = False
        # Only for a file that Klipper reads itself does print_stats tell when the print ends.
        self.is_from_sdcard = False
        self.went_idle = False
        self.failed_inside = False
        self.timer = self.reactor.register_timer(self._poll)
        follow_command(printer, "SET_VELOCITY_LIMIT", self._after_velocity_limit)
        follow_command(printer, "CANCEL_PRINT", self._after_cancel)
        follow_command(printer, "M24", self._after_start)
        printer.register_event_handler("virtual_sdcard:reset_file", self._leave)
        printer.register_event_handler("idle_timeout:idle", self._note_idle)

    def _status(self, name: str, field: str) -> object:
        source = self.printer.lookup_object(name, None)
        return source and source.get_status(self.reactor.monotonic())[field]

    def is_sdcard_printing(self) -> bool:
        # A print that has just been started is active before print_stats says so.
        is_active = bool(self._status("virtual_sdcard", "is_active"))
        return is_active or self._status("print_stats", "state") in ("printing", "paused")

    def _enter(self) -> None:
        self.is_inside = True
        self.is_from_sdcard = self.is_sdcard_printing()
        self.went_idle = self.failed_inside = False
        self.reactor.update_timer(self.timer, self.reactor.monotonic() + POLL_SECONDS)
        self.on_change(True)

    def _leave(self) -> None:
        self.is_inside = self.failed_inside = False
        self.on_change(False)

    def _after_velocity_limit(self, command: Command) -> None:
        flag = command.get_int(COMPENSATED_FLAG, None, minval=0, maxval=1)
        if flag == 1:
            self._enter()
        elif flag == 0:
            self._leave()

    def _after_cancel(self, command: Command) -> None:
        if not self.is_from_sdcard:
            self._leave()

    def _after_start(self, command: Command) -> None:
        # M24 carries on with a failed file from where it stopped.
        if self.failed_inside:
            self._enter()

    def _note_idle(self, print_time: float) -> None:
        self.went_idle = not self._status("pause_resume", "is_paused")

    def _has_ended(self) -> bool:
        has_stopped = not self.is_sdcard_printing() if self.is_from_sdcard else self.went_idle
        return self.is_inside and has_stopped

    def _poll(self, eventtime: float) -> float:
        if self._has_ended():
            with self.printer.lookup_object("gcode").get_mutex():
                # Another print may have begun during the wait for the lock.
                if self._has_ended():
                    self._leave()
                    has_failed = self._status("print_stats", "state") == "error"
                    self.failed_inside = self.is_from_sdcard and has_failed
        return eventtime + POLL_SECONDS if self.is_inside else self.reactor.NEVER
