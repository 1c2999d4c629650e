"""Taking hold of a result folder: only our own or an empty one, and one run at a time."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from MorphoSegLogic.pipeline.store.record import RECORD, Record
from MorphoSegLogic.spec.errors import InputError
from MorphoSegLogic.spec.locks import try_to_lock

_LOCK = "work/morphoseg.lock"
_LEFT_BY_FILE_MANAGERS = {".DS_Store", "Thumbs.db", "desktop.ini"}


def is_result_folder(folder: Path) -> bool:
    return (folder / RECORD).exists() or (folder / _LOCK).exists()


def is_nothing(entry: Path) -> bool:
    """A file manager's litter, or the empty `work` of a run that was killed before it took its lock."""
    return entry.name in _LEFT_BY_FILE_MANAGERS or (
        entry.name == "work" and entry.is_dir() and not any(entry.iterdir())
    )


def require_own_folder(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Give a new or empty folder for the result.")
    if not is_result_folder(folder) and not all(map(is_nothing, folder.glob("*"))):
        raise InputError(
            f"{folder} holds files that MorphoSeg did not make. Give a new or empty folder for the result."
        )


@contextmanager
def holding_folder(folder: Path) -> Iterator[Record]:
    """The folder's record, under its lock."""
    require_own_folder(folder)
    with locking(folder, _LOCK):
        yield Record.load(folder)


@contextmanager
def locking(folder: Path, name: str) -> Iterator[None]:
    """Hold a lock that the system lifts when the process ends, however it ends."""
    try:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        lock = (folder / name).open("ab")
    except OSError as error:
        raise InputError(f"{folder} cannot be written ({error.strerror}). Choose another folder.") from error
    with lock:
        if try_to_lock(lock) is False:  # Some cluster file systems have no locks; that is no reason to refuse the run.
            raise InputError(f"Another run is writing {folder}. Wait for it to end, or choose another folder.")
        yield
