"""A lock on an open file, which the system lifts when the process ends, however it ends."""

import sys
from typing import BinaryIO


def try_to_lock(file: BinaryIO) -> bool | None:
    """Lock an open file for this process, without waiting. Closing the file lifts the lock.

    Returns:
        True if the lock is now the caller's, False if another holds it, and None if the file system has no locks.
    """
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    except OSError:
        return None
    return True
