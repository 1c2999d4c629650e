"""The one task that the panels run at a time. Each of them shows it, and each can cancel it."""

import functools
import logging
from collections.abc import Callable

import qt
import slicer
from slicer.i18n import tr as _

from MorphoSegGui import controls
from MorphoSegLogic.scene import Task, packages
from MorphoSegLogic.spec import MorphoSegError

_POLL_MS = 100


class Runner:
    """Polls a task from a timer, and tells the panels about it.

    Attributes:
        task: The one that runs, or None.
        message: The line of status that all panels show.
        failed: Whether that line is an error.
        listeners: Called whenever any of these changes.
    """

    def __init__(self) -> None:
        self.task: Task | None = None
        self.message, self.failed = "", False
        self.listeners: list[Callable[[], None]] = []
        self._done = ""
        self._timer = qt.QTimer()
        self._timer.interval = _POLL_MS
        self._timer.connect("timeout()", self._poll)

    def start(self, make_task: Callable[[], Task], done: str = "") -> None:
        """Start the task that `make_task` gives, unless one runs already. `done` is shown if it ends well."""
        if self.task or not _may_install():
            return
        try:
            self.task = make_task()
        except MorphoSegError as error:
            self.say(str(error), failed=True)
            return
        except Exception as error:
            self.say(own_fault(error), failed=True)
            return
        self._done = done or _("Done.")
        self._timer.start()
        self.say(controls.translated(self.task.progress.message))

    def cancel(self) -> None:
        """Cancel the task, if there is one."""
        if self.task:
            self.task.cancel()
            self._poll()

    def say(self, message: str, failed: bool = False) -> None:
        """Show a line of status in all panels. A failure also goes into Slicer's log."""
        self.message, self.failed = message, failed
        if failed:
            logging.error("MorphoSeg: %s", message)
        for listener in self.listeners:
            listener()

    def _poll(self) -> None:
        if not (task := self.task):
            return
        try:
            if task.poll():
                self.say(controls.translated(task.progress.message))
            else:
                self._end(_("Cancelled. The scene is as it was.") if task.cancelled else self._done)
        except MorphoSegError as error:
            self._end(str(error), failed=True)
        except Exception as error:
            self._end(own_fault(error), failed=True)

    def _end(self, message: str, failed: bool = False) -> None:
        self._timer.stop()
        self.task = None
        self.say(message, failed)


@functools.cache
def runner() -> Runner:
    """Give the one runner that all panels share."""
    return Runner()


def own_fault(error: Exception) -> str:
    """Log the traceback of an error that MorphoSeg did not expect, and give the message for the user."""
    logging.error("MorphoSeg failed", exc_info=error)
    return _("MorphoSeg met a fault of its own ({error}). Please report it, with Slicer's log.").format(error=error)


def _may_install() -> bool:
    if not (names := packages.missing()):
        return True
    question = _(
        "MorphoSeg needs the Python packages {names}.\n\n"
        "Download them now (about 100 MB) into {folder}? Slicer's own packages stay as they are."
    )
    return slicer.util.confirmOkCancelDisplay(
        question.format(names=", ".join(names), folder=packages.private_folder()), "MorphoSeg"
    )
