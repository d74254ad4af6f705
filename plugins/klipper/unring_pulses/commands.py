"""Listens to G-code commands that belong to someone else."""
from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .host import Command, Handler, Printer


def in_turn(first: Handler, second: Handler) -> Handler:
    def both(command: Command) -> None:
        first(command)
        second(command)
    return both


def follow_command(printer: Printer, name: str, after: Handler) -> None:
    """Calls `after` each time the command has run, if this printer has it."""

    def wrap() -> None:
        gcode = printer.lookup_object("gcode")
        handler = gcode.register_command(name, None)
        if handler is not None:
            gcode.register_command(name, in_turn(handler, after))

    # By then macros have done their renaming, so a macro that drops a parameter cannot hide it.
    printer.register_event_handler("klippy:ready", wrap)
