"""The "unring feed" process. Nothing here waits for it. src/klipper/feed/messages.ts has the
messages, which are lines of JSON."""
from __future__ import annotations

import contextlib
import fcntl
import json
import logging
import os
import subprocess
from collections import deque
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .host import Block, Reactor

PROTOCOL = 1
# The pipe is all that the child can work ahead by: a minute or two of motion.
PIPE_BYTES = 1 << 20
F_SETPIPE_SZ = 1031
READ_BYTES = 1 << 16
NICENESS = 5
# Node takes these only at its start. bench/plugin.mjs has them too.
SMALL_MEMORY = {"NODE_OPTIONS": "--max-semi-space-size=6", "MALLOC_ARENA_MAX": "1"}
REAP_SECONDS, EXIT_SECONDS = 0.1, 1


class Refusal(Exception):
    """Its text ends the sentence "Printing as sliced, because"."""


class Child:
    def __init__(self, reactor: Reactor, command: list[str]) -> None:
        self.reactor = reactor
        pipe = subprocess.PIPE
        try:
            self.process = subprocess.Popen(
                command, stdin=pipe, stdout=pipe, stderr=pipe, env={**os.environ, **SMALL_MEMORY}
            )
        except OSError as error:
            raise Refusal(
                f"{command[0]} could not be started ({error.strerror}). "
                "Correct 'command' under [unring]"
            ) from None
        process = self.process
        self.pipes = [each for each in (process.stdin, process.stdout, process.stderr) if each]
        self.requests, self.answers, self.errors = (each.fileno() for each in self.pipes)
        for each in self.pipes:
            os.set_blocking(each.fileno(), False)
        with contextlib.suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, process.pid, NICENESS)
        with contextlib.suppress(OSError):
            fcntl.fcntl(self.answers, F_SETPIPE_SZ, PIPE_BYTES)
        self.lines: deque[bytes] = deque()
        self.unfinished = b""
        self.run = 0
        self.has_given_block = False

    def _send(self, message: dict[str, object]) -> None:
        data = json.dumps(message, default=str).encode() + b"\n"
        # Reading tells why a child has gone, and a full pipe is a child that hangs.
        with contextlib.suppress(BrokenPipeError, BlockingIOError):
            os.write(self.requests, data)

    def open(self, configuration: dict[str, object]) -> None:
        self._send({"open": dict(configuration, protocol=PROTOCOL)})

    def start_run(self, start: dict[str, object]) -> None:
        self.run += 1
        self._send({"run": self.run, "start": start})

    def ask_for_gain(self) -> None:
        self.run += 1
        self._send({"run": self.run})

    def next_block(self) -> Block | None:
        line = self._next_line()
        if not line:
            return None
        answer = json.loads(line)
        if "refusal" in answer:
            raise Refusal(answer["refusal"])
        self.has_given_block = True
        block: Block = answer
        return block

    def gain(self) -> str | None:
        line = self._next_line()
        return str(json.loads(line)["gain"]) if line else None

    def _next_line(self) -> bytes | None:
        """Each starts with the number of its run, so that an earlier run's need no parsing."""
        prefix = b"%d " % self.run
        for _ in range(PIPE_BYTES // READ_BYTES):
            while self.lines:
                line = self.lines.popleft()
                if line.startswith(prefix):
                    return line[len(prefix):]
            if not self._read():
                break
        return None

    def _read(self) -> bool:
        try:
            data = os.read(self.answers, READ_BYTES)
        except BlockingIOError:
            return False
        if not data:
            raise Refusal(self._last_words())
        *lines, self.unfinished = (self.unfinished + data).split(b"\n")
        self.lines.extend(lines)
        return True

    def _last_words(self) -> str:
        with contextlib.suppress(BlockingIOError):
            words = os.read(self.errors, READ_BYTES).decode(errors="replace")
            if words:
                logging.warning("Unring's process said: %s", words)
                return "Unring's process has stopped, as klippy.log shows"
        return "Unring's process has stopped"

    def stop(self, is_exiting: bool) -> None:
        # The command may be a script that starts the real process, which ends with its pipes.
        for each in self.pipes:
            each.close()
        self.process.kill()
        if not is_exiting:
            self.reactor.register_callback(self._reap)
            return
        # The reactor has stopped, so there is nothing left to hold up.
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(EXIT_SECONDS)

    def _reap(self, eventtime: float) -> None:
        while self.process.poll() is None:
            eventtime = self.reactor.pause(eventtime + REAP_SECONDS)
