"""The temporary result folders behind the scene's nodes. They last until the scene closes or Slicer ends.

A run works on a copy, which takes the place of the original only on success.
"""

import atexit
import functools
import shutil
import tempfile
import uuid
from pathlib import Path
from typing import BinaryIO

import slicer

from MorphoSegLogic.spec.report import REPORT
from MorphoSegLogic.spec.slicer.messages import RESULT
from MorphoSegLogic.spec.slicer.ownership import is_abandoned, own

_PREFIX = "morphoseg-scene-"
_locks: dict[Path, BinaryIO] = {}
_kept: dict[str, Path] = {}


def create() -> Path:
    """Make a temporary folder, and lock it until `remove`. Those that a crashed Slicer has left are removed first."""
    for folder in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*"):
        if is_abandoned(folder):
            remove(folder)
    folder = Path(tempfile.mkdtemp(prefix=_PREFIX))
    _locks[folder] = own(folder)
    return folder


def remove(folder: Path) -> None:
    """Delete a temporary folder and release its lock."""
    if folder in _locks:
        _locks.pop(folder).close()
    shutil.rmtree(folder, ignore_errors=True)


def keep(folder: Path, replacing: str) -> str:
    """Keep `folder` in place of the one with the token `replacing`. Returns the token by which it is found."""
    _clear_on_close()
    if replacing in _kept:
        remove(_kept.pop(replacing))
    token = uuid.uuid4().hex
    _kept[token] = folder
    return token


def result_in(token: str) -> Path | None:
    """Give a token's result folder; None after the scene was closed or the temporary files were cleared."""
    folder = _kept.get(token)
    return folder / RESULT if folder and (folder / RESULT / REPORT).is_file() else None


def _clear(*_: object) -> None:
    while _kept:
        remove(_kept.popitem()[1])


@functools.cache
def _clear_on_close() -> None:
    slicer.mrmlScene.AddObserver(slicer.vtkMRMLScene.StartCloseEvent, _clear)
    atexit.register(_clear)
