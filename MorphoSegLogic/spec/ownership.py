"""Telling whether the Slicer that made a temporary folder still lives, by a lock that ends with its process."""

import sys
from pathlib import Path
from typing import BinaryIO

_LOCK = "owner.lock"


def own(folder: Path) -> BinaryIO:
    """The folder is the caller's until the returned file is closed."""
    file = (folder / _LOCK).open("wb", buffering=0)
    if _locked(file):
        file.write(b"!")  # An empty file proves nothing: its owner may be about to lock it, or unable to.
    return file


def is_abandoned(folder: Path) -> bool:
    try:
        with (folder / _LOCK).open("r+b", buffering=0) as file:
            return (folder / _LOCK).stat().st_size > 0 and _locked(file)
    except OSError:
        return False


def _locked(file: BinaryIO) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return False
    return True
