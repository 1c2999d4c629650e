"""Taking hold of a result folder: only our own or an empty one, and one run at a time."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from MorphoSegLogic.pipeline.record import RECORD, Record
from MorphoSegLogic.spec.errors import InputError

_LOCK = "work/morphoseg.lock"
_LEFT_BY_FILE_MANAGERS = {".DS_Store", "Thumbs.db", "desktop.ini"}


def require_own_folder(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Give a new or empty folder for the result.")
    ours = (folder / RECORD).exists() or (folder / _LOCK).exists()
    if not ours and any(entry.name not in _LEFT_BY_FILE_MANAGERS for entry in folder.glob("*")):
        raise InputError(
            f"{folder} holds files that MorphoSeg did not make. Give a new or empty folder for the result."
        )


@contextmanager
def holding_folder(folder: Path) -> Iterator[Record]:
    """The folder's record, under a lock that the system lifts when the process ends, however it ends."""
    require_own_folder(folder)
    try:
        (folder / _LOCK).parent.mkdir(parents=True, exist_ok=True)
        lock = (folder / _LOCK).open("ab")
    except OSError as error:
        raise InputError(f"{folder} cannot be written ({error.strerror}). Choose another folder.") from error
    with lock:
        if not _acquire(lock):
            raise InputError(f"Another run is writing {folder}. Wait for it to end, or choose another folder.")
        yield Record.load(folder)


def _acquire(lock: BinaryIO) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(lock.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    except OSError:
        pass  # Some cluster file systems have no locks; that is no reason to refuse the run.
    return True
