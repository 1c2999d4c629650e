"""A scene outside the application, on slicer-core."""

import atexit
import shutil
import tempfile
from pathlib import Path
from typing import Any

import slicer
import vtk

from MorphoSegLogic.scene.viewers import ensure_views

_LOGICS = {
    "Colors": "vtkSlicerColorLogic",
    "Volumes": "vtkSlicerVolumesLogic",
    "Segmentations": "vtkSlicerSegmentationsModuleLogic",
    "Models": "vtkSlicerModelsLogic",
    "Markups": "vtkSlicerMarkupsLogic",
    "Tables": "vtkSlicerTablesLogic",
    "Transforms": "vtkSlicerTransformLogic",
    "SubjectHierarchy": "vtkSlicerSubjectHierarchyModuleLogic",
}

logics: dict[str, Any] = {}
"""The logics of the scene that `ensure_scene` made, which live as long as it does. Empty in the application."""


def ensure_scene() -> Any:
    """Give `slicer.mrmlScene`. The first call makes it, if there is no application to provide it."""
    if getattr(slicer, "mrmlScene", None) is not None:
        return slicer.mrmlScene
    scene = slicer.mrmlScene = slicer.vtkMRMLScene()
    scene.AddNode(slicer.vtkMRMLCrosshairNode())
    slicer.vtkMRMLSliceNode.AddDefaultSliceOrientationPresets(scene, True)
    application = logics["Application"] = slicer.vtkSlicerApplicationLogic()
    folder = tempfile.mkdtemp(prefix="morphoseg-host-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    application.SetHomeDirectory(folder)
    application.SetShareDirectory(".")
    Path(folder, "ColorFiles").mkdir()  # The colour logic complains if it has nowhere to look.
    application.SetMRMLScene(scene)
    application.SetSliceLogics(vtk.vtkCollection())
    application.SetViewLogics(vtk.vtkCollection())
    for name, class_name in _LOGICS.items():
        logic = logics[name] = getattr(slicer, class_name)()
        logic.SetMRMLApplicationLogic(application)
        logic.SetMRMLScene(scene)
        application.SetModuleLogic(name, logic)
    logics["Colors"].AddDefaultColorNodes()
    _allow_bundles(scene, f"{folder}/cache")
    ensure_views()
    return scene


def _allow_bundles(scene: Any, cache: str) -> None:
    remote = logics["RemoteIO"] = slicer.vtkMRMLRemoteIOLogic()
    remote.SetMRMLScene(scene)
    remote.GetCacheManager().SetRemoteCacheDirectory(cache)
    remote.AddDataIOToScene()
