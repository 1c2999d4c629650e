"""Work in progress, which a timer polls or a script waits for."""

import atexit
import time
from collections.abc import Generator

import slicer

from MorphoSegLogic.spec import MorphoSegError, Progress
from MorphoSegLogic.spec.report import Listener

Work = Generator[Progress, None, None]
"""Work that yields whenever it would have to wait. Its `finally` blocks clean up after a cancel or an error."""


class Task:
    """Work in progress. Closing the scene or leaving the application cancels it.

    Attributes:
        progress: The latest `Progress`.
        running: False once it has ended in any way.
        cancelled: Whether `cancel` ended it.
    """

    def __init__(self, steps: Work) -> None:
        self._steps = steps
        self.progress = next(steps)
        self.running, self.cancelled = True, False
        self._observer = slicer.mrmlScene.AddObserver(slicer.vtkMRMLScene.StartCloseEvent, lambda *_: self.cancel())
        atexit.register(self.cancel)

    def poll(self) -> bool:
        """Advance without waiting, and tell whether it still runs. A failure is raised here, as a MorphoSegError."""
        if self._is_waiting():
            try:
                self.progress = next(self._steps)
            except StopIteration:
                self._finish()
            except BaseException:
                self._finish()
                raise
        return self.running

    def cancel(self) -> None:
        """End the worker and remove its files. The scene is as it was before the task.

        It is too late for that while the results are being loaded.
        """
        if self._is_waiting():
            self._steps.close()
            self.cancelled = True
            self._finish()

    def wait(self, progress: Listener | None = None) -> None:
        """Block until the end, and pass each new `Progress` on. Raises MorphoSegError on a failure or a cancel."""
        told = None
        try:
            while self.poll():
                if progress and self.progress != told:
                    progress(told := self.progress)
                time.sleep(0.05)
        finally:
            self.cancel()
        if self.cancelled:
            raise MorphoSegError("The run was cancelled.")

    def _is_waiting(self) -> bool:
        # Loading the results turns the event loop in places, and with it the timer that polls and the Cancel button.
        return self.running and not self._steps.gi_running  # type: ignore[attr-defined]

    def _finish(self) -> None:
        self.running = False
        slicer.mrmlScene.RemoveObserver(self._observer)
        atexit.unregister(self.cancel)
