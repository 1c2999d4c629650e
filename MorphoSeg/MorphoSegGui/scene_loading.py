"""Preparing each scene that the user loads, whichever module is open."""

import functools

import qt
import slicer

from MorphoSegLogic.scene import heads


@functools.cache
def watch_scene_loading() -> None:
    """Call `heads.take_up_scene` now and after every import. Calling this again does nothing."""
    # Later, as the subject hierarchy is put together by another observer of the same event.
    slicer.mrmlScene.AddObserver(slicer.vtkMRMLScene.EndImportEvent, lambda *_: qt.QTimer.singleShot(0, _take_up))
    _take_up()


def _take_up() -> None:
    if not slicer.mrmlScene.IsBatchProcessing():
        heads.take_up_scene()
