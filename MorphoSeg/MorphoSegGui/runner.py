"""The one task that the panels run at a time. Each of them shows it, and each can cancel it."""

import functools
import logging
from collections.abc import Callable

import qt
import slicer

from MorphoSegLogic.scene import Task, packages
from MorphoSegLogic.spec import MorphoSegError

_POLL_MS = 100


class Runner:
    def __init__(self) -> None:
        self.task: Task | None = None
        self.message, self.failed = "", False
        self.listeners: list[Callable[[], None]] = []
        self._done = ""
        self._timer = qt.QTimer()
        self._timer.interval = _POLL_MS
        self._timer.connect("timeout()", self._poll)

    def start(self, make_task: Callable[[], Task], done: str = "Done.") -> None:
        if self.task or not _may_install():
            return
        try:
            self.task = make_task()
        except MorphoSegError as error:
            self.say(str(error), failed=True)
            return
        self._done = done
        self._timer.start()
        self.say(self.task.progress.message)

    def cancel(self) -> None:
        if self.task:
            self.task.cancel()
            self._poll()

    def say(self, message: str, failed: bool = False) -> None:
        self.message, self.failed = message, failed
        for listener in self.listeners:
            listener()

    def _poll(self) -> None:
        if not (task := self.task):
            return
        try:
            if task.poll():
                self.say(task.progress.message)
            else:
                self._end("Cancelled. The scene is as it was." if task.cancelled else self._done)
        except MorphoSegError as error:
            self._end(str(error), failed=True)
        except Exception as error:
            logging.exception("MorphoSeg failed")
            self._end(f"MorphoSeg met a fault of its own ({error}). Please report it, with Slicer's log.", failed=True)

    def _end(self, message: str, failed: bool = False) -> None:
        self._timer.stop()
        self.task = None
        self.say(message, failed)


@functools.cache
def runner() -> Runner:
    return Runner()


def _may_install() -> bool:
    if not (names := packages.missing()):
        return True
    return slicer.util.confirmOkCancelDisplay(
        f"MorphoSeg needs the Python packages {', '.join(names)}.\n\n"
        f"Download them now (about 100 MB) into {packages.private_folder()}? Slicer's own packages stay as they are.",
        "MorphoSeg",
    )
