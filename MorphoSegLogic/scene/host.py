"""A scene outside the application, on slicer-core."""

import atexit
import shutil
import tempfile
from pathlib import Path
from typing import Any

import slicer
import vtk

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
_SLICE_VIEWS = {"Red": "Axial", "Green": "Coronal", "Yellow": "Sagittal"}

logics: dict[str, Any] = {}
"""The logics of the scene that `ensure_scene` made, which live as long as it does. Empty in the application."""


def ensure_scene() -> Any:
    """`slicer.mrmlScene`, made on the first call if there is no application to provide it."""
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
    for name, orientation in _SLICE_VIEWS.items():
        _add_slice_view(scene, name, orientation)
    for node in (slicer.vtkMRMLViewNode(), slicer.vtkMRMLCameraNode()):
        node.SetLayoutName("1")
        scene.AddNode(node)
    scene.GetSingletonNode("1", "vtkMRMLViewNode").SetLayoutLabel("1")
    return scene


def _allow_bundles(scene: Any, cache: str) -> None:
    remote = logics["RemoteIO"] = slicer.vtkMRMLRemoteIOLogic()
    remote.SetMRMLScene(scene)
    remote.GetCacheManager().SetRemoteCacheDirectory(cache)
    remote.AddDataIOToScene()


def _add_slice_view(scene: Any, name: str, orientation: str) -> None:
    """The application's own three views, so that a saved scene opens on the head."""
    view = scene.CreateNodeByClass("vtkMRMLSliceNode")
    view.UnRegister(None)
    view.SetName(name)
    view.SetLayoutName(name)
    view.SetLayoutLabel(name[0])
    view.SetLayoutColor(getattr(slicer.vtkMRMLAbstractViewNode, f"Get{name}Color")())
    view.SetDefaultOrientation(orientation)
    view.SetOrientation(orientation)
    scene.AddNode(view)
    layers = slicer.vtkMRMLSliceCompositeNode()
    layers.SetLayoutName(name)
    scene.AddNode(layers)
