"""Stands in for the file that [virtual_sdcard] is reading."""
from __future__ import annotations

import re
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .host import Printer, TextFile
    from .job import Job

FEED_COMMAND = "_UNRING_FEED"
# Compensation can only be taken up between two reads, so they are short.
SLICED_CHARACTERS = 512
POLL_SECONDS = 0.01
# Taking it up stops the head, which leaves no mark before a travel. A spiral has none.
TRAVEL = re.compile(r"(?<=\n)G[01] [^E;\n]*[XY][^E;\n]*[;\n]")
MOST_READS_TO_TRAVEL = 20


class FedFile:
    """Gives either the file's own text, or FEED_COMMAND. That runs a block of compensated moves,
    and sets Klipper's position in the file to the end of the lines that they stand for."""

    def __init__(self, printer: Printer, real: TextFile, job: Job) -> None:
        self.printer = printer
        self.sdcard = printer.lookup_object("virtual_sdcard")
        self.real = real
        self.name = real.name
        self.encoding = real.encoding
        self.job = job
        self.read_to: int | None = None
        self.warm_reads = 0
        self.is_feed_due = False
        self.is_closed = False

    def __getattr__(self, name: str) -> object:
        return getattr(self.real, name)

    def seek(self, position: int) -> object:
        self.read_to = None
        return self.real.seek(position) if self.printer.is_shutdown() else position

    def readline(self) -> str:
        return self.real.readline()

    def read(self, size: int) -> str:
        # After a shutdown, Klipper logs the text around its position.
        if self.printer.is_shutdown():
            return self.real.read(size)
        if self.read_to is not None:
            # Klipper v0.12.0 counts characters, where the child and seek() count bytes.
            self.sdcard.file_position = self.read_to
        if not self.job.wants_feed():
            return self._read_lines()
        if self.job.is_waiting:
            reactor = self.printer.get_reactor()
            reactor.pause(reactor.monotonic() + POLL_SECONDS)
        self.read_to, self.is_feed_due = None, True
        return FEED_COMMAND + "\n"

    def _read_lines(self) -> str:
        if self.read_to is None:
            self.read_to = self.sdcard.file_position
            self.real.seek(self.read_to)
        text = self.real.read(SLICED_CHARACTERS) + self.real.readline()
        # Klipper never runs a last line that has no line feed.
        text = text[: text.rfind("\n") + 1]
        if self.job.is_warm():
            self.warm_reads += 1
            travel = TRAVEL.search(text)
            if travel or self.warm_reads > MOST_READS_TO_TRAVEL:
                text, self.warm_reads = text[: travel.start() if travel else None], 0
                self.job.take_up()
        self.read_to += len(text.encode(self.encoding))
        return text

    def feed(self) -> None:
        if not self.is_feed_due:
            return
        self.is_feed_due = False
        after_command = self.sdcard.next_file_position
        self.sdcard.next_file_position = self.sdcard.file_position
        self.job.step()
        if self.is_closed:
            # One of the file's own lines has cancelled the print, so Klipper must not seek.
            self.sdcard.next_file_position = after_command

    def close(self) -> None:
        self.is_closed = True
        self.job.end()
        self.real.close()
