"""Telling whether the Slicer that made a temporary folder still lives, by a lock that ends with its process."""

from pathlib import Path
from typing import BinaryIO

from MorphoSegLogic.spec.locks import try_to_lock

_LOCK = "owner.lock"


def own(folder: Path) -> BinaryIO:
    """Lock a temporary folder. It is the caller's until the returned file is closed."""
    file = (folder / _LOCK).open("wb", buffering=0)
    if try_to_lock(file):
        file.write(b"!")  # An empty file proves nothing: its owner may be about to lock it, or unable to.
    return file


def is_abandoned(folder: Path) -> bool:
    """Tell whether the process that called `own` on this folder has ended."""
    try:
        with (folder / _LOCK).open("r+b", buffering=0) as file:
            return (folder / _LOCK).stat().st_size > 0 and try_to_lock(file) is True
    except OSError:
        return False
