"""Moonraker component that has Unring process each new upload, and keeps the original.

It steps in before Moonraker stores an upload. Moonraker's own hook for processors would not do:
that also runs on stored files, at a metadata scan or a restart.
"""

from __future__ import annotations

import asyncio
import contextlib
import hashlib
import html
import os
import re
import shlex
import shutil
import subprocess
import tempfile
import zipfile
from collections import defaultdict
from pathlib import Path
from typing import TYPE_CHECKING, Any, Awaitable, Callable

if TYPE_CHECKING:
    from typing import Protocol
else:
    # Python 3.7, which Debian 10 has, lacks it.
    Protocol = object

PROCESSED_PATTERN = r"(?:\A.{0,3}|\n); processed by unring *(?P<version>\S*)"
# Ends a processed file, so that its original is found after a rename too.
ORIGINAL_MARK = "; unring original "
ORIGINALS_ROOT = "unring_originals"
GCODE_SUFFIXES = (".gcode", ".g", ".gco", ".nc")
UFP_MODEL = "3D/model.gcode"
JOB_MACRO = "gcode_macro _UNRING"
WINDOW_BYTES = 2**20
STOP_GRACE_SECONDS = 5.0
NICENESS = 10
MAX_WARNINGS = 10


class Server(Protocol):
    """The part of Moonraker's server that is used here."""

    error: type[Exception]

    def lookup_component(self, name: str) -> Any: ...
    def get_app_args(self) -> dict[str, Any]: ...
    def register_remote_method(self, name: str, cb: Callable[..., Awaitable[None]]) -> None: ...
    def send_event(self, event: str, *args: object) -> object: ...
    def add_warning(self, warning: str, warn_id: str) -> str: ...
    def remove_warning(self, warn_id: str) -> None: ...


class Config(Protocol):
    """The [unring] section of moonraker.conf."""

    def get_server(self) -> Server: ...
    def get(self, option: str, default: str = ...) -> str: ...
    def getfloat(self, option: str, default: float, above: float) -> float: ...


class Failure(Exception):
    """Its text gives the cause and the remedy."""


def is_processed(path: Path) -> bool:
    with path.open("rb") as file:
        head = file.read(WINDOW_BYTES)
    return bool(re.search(rb"^.{0,3}; processed by unring|^UNRING_BEGIN", head, re.MULTILINE))


def version_of(path: Path) -> tuple[int, int, int]:
    status = path.stat()
    return status.st_ino, status.st_size, status.st_mtime_ns


def run_unring(command: list[str], timeout: float) -> list[str]:
    """Returns the command's warnings."""
    try:
        process = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            errors="replace",
        )
    except OSError as error:
        raise Failure(f"Cannot run {command[0]}: {error.strerror}. Check 'command' in [unring].")
    # Klipper may be printing on the same computer.
    with contextlib.suppress(OSError):
        os.setpriority(os.PRIO_PROCESS, process.pid, NICENESS)
    try:
        output = process.communicate(timeout=timeout)[1]
    except subprocess.TimeoutExpired:
        process.terminate()
        try:
            process.wait(STOP_GRACE_SECONDS)
        except subprocess.TimeoutExpired:
            process.kill()
        raise Failure(f"It took more than {timeout:g} s. Raise 'timeout' in [unring].")
    lines = [line.strip() for line in output.splitlines() if line.strip()]
    if process.returncode == 0:
        return [line for line in lines if line.startswith("warning:")][:MAX_WARNINGS]
    reasons = [line for line in lines if line.startswith(("unring:", "error:"))] or lines
    reason = reasons[-1] if reasons else f"It ended with code {process.returncode}."
    raise Failure(re.sub("^unring: ", "", reason))


class Originals:
    """The sliced files, named by their content, so that none ever replaces another."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        folder.mkdir(parents=True, exist_ok=True)

    def _find(self, key: str) -> Path | None:
        return next(self.folder.glob(f"*.{key}.gcode"), None)

    def keep(self, sliced: Path, name: str, processed: Path) -> None:
        digest = hashlib.sha256()
        with sliced.open("rb") as file:
            for chunk in iter(lambda: file.read(WINDOW_BYTES), b""):
                digest.update(chunk)
        key = digest.hexdigest()[:16]
        if not self._find(key):
            copy = shutil.copyfile(sliced, processed.with_name("original"))
            shutil.move(str(copy), self.folder / f"{Path(name).stem[:50]}.{key}.gcode")
        with processed.open("a") as output:
            output.write(f"{ORIGINAL_MARK}{key}\n")

    def of(self, stored: Path) -> Path:
        if not is_processed(stored):
            return stored
        with stored.open("rb") as file:
            file.seek(max(stored.stat().st_size - WINDOW_BYTES, 0))
            keys = re.findall(f"{ORIGINAL_MARK}([0-9a-f]+)", file.read().decode("latin1"))
        original = self._find(keys[-1]) if keys else None
        if not original:
            raise Failure("Its original is not here. Upload the sliced file again.")
        return original


class UnringProcessor:
    def __init__(self, config: Config) -> None:
        self.server = config.get_server()
        self.files = self.server.lookup_component("file_manager")
        self.timeout = config.getfloat("timeout", 900.0, above=0.0)
        self.command = unring_command(config)
        # A Moonraker from before late 2022, such as QIDI's, has no data folder.
        data_path = self.server.get_app_args().get("data_path")
        home = Path(data_path, "unring") if data_path else Path.home() / "unring_data"
        self.originals = Originals(home / "originals")
        self.files.register_directory(ORIGINALS_ROOT, str(self.originals.folder), full_access=True)
        # Not in /tmp, which may be too small for the output.
        self.work = home / "work"
        shutil.rmtree(self.work, ignore_errors=True)
        self.work.mkdir(exist_ok=True)
        self.one_at_a_time = asyncio.Lock()
        # Files of one name are stored in the order that they came, however long each takes.
        self.turns: dict[str, asyncio.Lock] = defaultdict(asyncio.Lock)
        self.store = self.files.finalize_upload
        self.files.finalize_upload = self.receive
        self.server.register_remote_method("unring_remake", self.remake)
        storage = self.files.get_metadata_storage()
        if hasattr(storage, "register_gcode_processor"):
            # Never run. It only has the metadata name Unring among a file's processors.
            ident = {"regex": PROCESSED_PATTERN, "location": "header"}
            entry = {"name": "unring", "command": "", "timeout": 0, "enabled": False}
            storage.register_gcode_processor("unring", dict(entry, ident=ident))

    async def receive(self, form: dict[str, Any]) -> Any:
        name = os.path.join(form.get("path", "").lstrip("/"), form.get("filename", "").strip())
        is_print = name.lower().endswith((*GCODE_SUFFIXES, ".ufp"))
        if not is_print or form.get("root", "gcodes").lower() != "gcodes":
            return await self.store(form)
        upload = Path(form["tmp_file_path"])
        async with self.turns[os.path.normpath(name)], contextlib.AsyncExitStack() as cleanup:
            try:
                work = cleanup.enter_context(tempfile.TemporaryDirectory(dir=self.work))
                result = await self.process(upload, name, Path(work))
            except (Failure, OSError, zipfile.BadZipFile) as error:
                self.complain(name, error)
                result = upload
            if result != upload:
                cleanup.callback(upload.unlink)
            return await self.store({**form, "tmp_file_path": str(result)})

    async def remake(self, file: str = "", sliced: bool = False) -> None:
        """Called by the macro UNRING_REMAKE."""
        name = os.path.normpath(file).lstrip("/")
        stored = Path(self.files.get_directory("gcodes"), name)
        try:
            if name.startswith("../") or not name.lower().endswith(GCODE_SUFFIXES):
                raise Failure("Name a file of the G-code folder, as in FILE=part.gcode.")
            version = version_of(stored)
            original = self.originals.of(stored)
            self.say(name, "restoring the original." if sliced else "processing it again.")
            with tempfile.TemporaryDirectory(dir=self.work) as work:
                copy = Path(work, "sliced.gcode")
                await in_thread(lambda: shutil.copyfile(original, copy))
                result = copy if sliced else await self.process(copy, name, Path(work))
                async with self.turns[name]:
                    if version_of(stored) != version:
                        raise Failure("It was changed meanwhile. Run UNRING_REMAKE again.")
                    await self.store({"filename": name, "tmp_file_path": str(result)})
        except (Failure, OSError, self.server.error) as error:
            self.say(name, f"left as it is. {error}", prefix="!!")
        else:
            self.say(name, "ready to print.")

    async def process(self, upload: Path, name: str, work: Path) -> Path:
        """Returns the file to store, which is the upload itself if that was processed before."""
        is_ufp = name.lower().endswith(".ufp")
        sliced = await in_thread(lambda: unpack(upload, work)) if is_ufp else upload
        if is_processed(sliced):
            return upload
        objects = await self.server.lookup_component("klippy_apis").get_object_list(default=None)
        if objects and JOB_MACRO not in objects:
            raise Failure(
                "Without Unring's macros a cancelled print would leave its limits in force. "
                "Add [include unring.cfg] to printer.cfg."
            )
        output = work / "processed.gcode"
        command = [*self.command, "--output", str(output), "--", str(sliced)]
        async with self.one_at_a_time:
            warnings = await in_thread(lambda: run_unring(command, self.timeout))
        await in_thread(lambda: self.originals.keep(sliced, name, output))
        if hasattr(self.server, "remove_warning"):
            self.server.remove_warning(f"unring {name}")
        for warning in warnings:
            self.say(name, warning)
        return Path(await in_thread(lambda: repack(upload, output))) if is_ufp else output

    def say(self, name: str, text: str, prefix: str = "//") -> None:
        line = printable(f"{prefix} Unring: {name}: {text}")
        self.server.send_event("server:gcode_response", line)

    def complain(self, name: str, error: Exception) -> None:
        message = printable(f"Unring could not process {name}, so it prints as sliced. {error}")
        self.server.send_event("server:gcode_response", f"!! {message}")
        # A web interface may show a warning as HTML.
        self.server.add_warning(html.escape(message, quote=False), f"unring {name}")


def printable(text: str) -> str:
    return "".join(char if char.isprintable() else "_" for char in text)


async def in_thread(work: Callable[[], Any]) -> Any:
    return await asyncio.get_running_loop().run_in_executor(None, work)


def unpack(package: Path, work: Path) -> Path:
    """Cura's UFP format is a zip file."""
    with zipfile.ZipFile(package) as source:
        for member in source.namelist():
            if member.lstrip("/") == UFP_MODEL:
                return Path(source.extract(member, work))
    raise Failure("The package holds no G-code. Export it again.")


def repack(package: Path, gcode: Path) -> Path:
    result = gcode.with_suffix(".ufp")
    with zipfile.ZipFile(package) as source, zipfile.ZipFile(result, "w") as target:
        for member in source.namelist():
            is_model = member.lstrip("/") == UFP_MODEL
            with gcode.open("rb") if is_model else source.open(member) as content:
                with target.open(member, "w", force_zip64=True) as entry:
                    shutil.copyfileobj(content, entry)
    return result


def unring_command(config: Config) -> list[str]:
    program = [os.path.expanduser(word) for word in shlex.split(config.get("command", "unring"))]
    profile = os.path.expanduser(config.get("profile"))
    return [*program, "process", "--profile", profile, *shlex.split(config.get("options", ""))]


def load_component(config: Config) -> UnringProcessor:
    return UnringProcessor(config)
