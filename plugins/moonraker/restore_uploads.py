"""Takes the processed files out of Moonraker's G-code folder, for install.sh.

Each is replaced by its original. With --all, one that has none is moved away: without Unring's
macros, cancelling it would leave the next print with no input shaper.
"""

from __future__ import annotations

import os
import shutil
import sys
import time
from pathlib import Path
from typing import Iterator

from unring import GCODE_SUFFIXES, Failure, Originals, is_processed, printable


def gcode_files(root: Path) -> Iterator[Path]:
    """Follows links to folders, as Moonraker does, but each only once."""
    seen: set[str] = set()
    for folder, subfolders, names in os.walk(root, followlinks=True):
        if os.path.realpath(folder) in seen:
            subfolders.clear()
            continue
        seen.add(os.path.realpath(folder))
        paths = (Path(folder, name) for name in sorted(names))
        yield from (path for path in paths if path.suffix.lower() in GCODE_SUFFIXES)


def put_back(original: Path, stored: Path) -> None:
    """In one step, and with the stored file's date, by which the owner's list is sorted."""
    copy = stored.with_name(".unring-original")
    try:
        shutil.copyfile(original, copy)
        shutil.copystat(stored, copy)
        os.replace(copy, stored)
    finally:
        copy.unlink(missing_ok=True)


def restore(stored: Path, originals: Originals, aside: Path | None) -> str:
    try:
        original = originals.of(stored)
    except Failure:
        if not aside:
            return "its original is not here, so it stays processed"
        aside.parent.mkdir(parents=True, exist_ok=True)
        shutil.move(str(stored), aside)
        return f"its original is not here, so it was moved to {aside}"
    put_back(original, stored.resolve())
    return "the original is back"


def main(data: Path, takes_all: bool) -> int:
    gcodes = data / "gcodes"
    homes = [data / "unring", Path.home() / "unring_data"]
    kept = [home / "originals" for home in homes if (home / "originals").is_dir()]
    if not kept and not takes_all:
        return 0
    originals = Originals(kept[0] if kept else homes[0] / "originals")
    aside = data / "unring" / time.strftime("processed-%Y%m%d_%H%M%S")
    failures = 0
    for stored in gcode_files(gcodes):
        name = stored.relative_to(gcodes)
        try:
            if stored.is_file() and is_processed(stored):
                result = restore(stored, originals, aside / name if takes_all else None)
                print(printable(f"{name}: {result}."))
        except OSError as error:
            failures += 1
            print(printable(f"{name} is left as it is: {error.strerror}."), file=sys.stderr)
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]), "--all" in sys.argv[2:]))
