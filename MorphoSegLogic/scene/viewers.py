"""The slice views and 3D views: making them where there is no window, and aiming them at a head."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import slicer

from MorphoSegLogic.scene import grids
from MorphoSegLogic.scene.case import Case
from MorphoSegLogic.scene.markups import points_of

LEFT_FRONT = (-420.0, 210.0, 150.0)
"""The camera's first place: mm to the right, front and top of the brain's centre."""
_SLICE_VIEWS = {"Red": "Axial", "Green": "Coronal", "Yellow": "Sagittal"}
_FIELD_OF_VIEW_MM = 240.0
_CENTRE_FROM_AC_MM = (0.0, -20.0, 10.0)  # Over the thalami, where a slice shows the deep structures.


def ensure_views() -> None:
    """Add Slicer's usual views if the scene has none, as without a main window. A saved scene then opens on them."""
    scene = slicer.mrmlScene
    if not scene.GetFirstNodeByClass("vtkMRMLSliceNode"):
        for name, orientation in _SLICE_VIEWS.items():
            _add_slice_view(name, orientation)
    for class_name in ("vtkMRMLViewNode", "vtkMRMLCameraNode"):
        if not scene.GetFirstNodeByClass(class_name):
            node = getattr(slicer, class_name)()
            node.SetLayoutName("1")
            if class_name == "vtkMRMLViewNode":
                node.SetLayoutLabel("1")
            scene.AddNode(node)


def from_head(case: Case) -> np.ndarray:
    """Give the matrix (4, 4) to the T1's own space from the head's: mm to the right, front and top of its centre.

    It follows the landmarks. Without them it has the T1's own axes, and the middle of the volume as its origin.
    """
    matrix, node = np.eye(4), case.node("landmarks")
    points = dict(zip(*points_of(node), strict=True)) if node else {}
    if points.keys() >= {"AC", "PC", "MSP"}:
        front = points["AC"] - points["PC"]
        right = np.cross(front, points["MSP"] - points["PC"])
        if np.linalg.norm(right) > 1e-6:
            matrix[:3, :3] = np.transpose(
                [each / np.linalg.norm(each) for each in (right, front, np.cross(right, front))]
            )
            matrix[:3, 3] = points["AC"] + matrix[:3, :3] @ _CENTRE_FROM_AC_MM
            return matrix
    bounds = np.zeros(6)
    case.t1.GetBounds(bounds)
    matrix[:3, 3] = bounds.reshape(3, 2).mean(axis=1)
    return matrix


def in_world(case: Case, point: Sequence[float] | np.ndarray) -> np.ndarray:
    """Take a point in RAS mm from the T1's own space through its parent transforms."""
    world = np.zeros(3)
    case.t1.TransformPointToWorld(np.asarray(point, float), world)
    return world


def turn_to(case: Case) -> None:
    """Show a head's corrected T1, or else its T1, in every slice view, and centre all views on its brain."""
    if not (volume := case.node("t1_corrected") or case.t1).GetImageData():
        return
    for layers in slicer.util.getNodesByClass("vtkMRMLSliceCompositeNode"):
        layers.SetBackgroundVolumeID(volume.GetID())
    if selection := slicer.mrmlScene.GetFirstNodeByClass("vtkMRMLSelectionNode"):
        selection.SetActiveVolumeID(volume.GetID())
    for view in slicer.util.getNodesByClass("vtkMRMLSliceNode"):
        width, height, _ = view.GetDimensions()
        scale = _FIELD_OF_VIEW_MM / max(min(width, height), 1)
        view.SetFieldOfView(scale * width, scale * height, view.GetFieldOfView()[2])
        view.SetXYZOrigin(0, 0, 0)
        view.JumpSliceByCentering(*in_world(case, from_head(case)[:3, 3]))
    look_from(case, LEFT_FRONT)


def jump_to(point: np.ndarray) -> None:
    """Move all slices and the crosshair to a point of the world, in RAS mm. The crosshair shows if it is turned on."""
    for view in slicer.util.getNodesByClass("vtkMRMLSliceNode"):
        view.JumpSliceByOffsetting(*point)
    if crosshair := slicer.mrmlScene.GetFirstNodeByClass("vtkMRMLCrosshairNode"):
        crosshair.SetCrosshairRAS(*point)


def look_from(case: Case, offset: Sequence[float] | np.ndarray) -> None:
    """Aim the 3D views at the brain's centre from `offset`, in mm to the head's right, front and top."""
    frame = from_head(case)
    centre, eye, top = (
        in_world(case, at) for at in grids.moved_points(np.array([(0, 0, 0), offset, (0, 0, 1)]), frame)
    )
    for camera in slicer.util.getNodesByClass("vtkMRMLCameraNode"):
        with slicer.util.NodeModify(camera):
            camera.SetFocalPoint(*centre)
            camera.SetPosition(*eye)
            camera.SetViewUp(*(top - centre))
        camera.GetCamera().OrthogonalizeViewUp()
        camera.ResetClippingRange()


def hide_box() -> None:
    """Turn off the box and the letters of the 3D views. They are drawn around the origin, and so through the head."""
    for view in slicer.util.getNodesByClass("vtkMRMLViewNode"):
        view.SetBoxVisible(False)
        view.SetAxisLabelsVisible(False)


def _add_slice_view(name: str, orientation: str) -> None:
    view: Any = slicer.mrmlScene.CreateNodeByClass("vtkMRMLSliceNode")  # Only so does it get the orientation presets.
    view.UnRegister(None)
    view.SetName(name)
    view.SetLayoutName(name)
    view.SetLayoutLabel(name[0])
    view.SetLayoutColor(getattr(slicer.vtkMRMLAbstractViewNode, f"Get{name}Color")())
    view.SetDefaultOrientation(orientation)
    view.SetOrientation(orientation)
    slicer.mrmlScene.AddNode(view)
    layers = slicer.vtkMRMLSliceCompositeNode()
    layers.SetLayoutName(name)
    slicer.mrmlScene.AddNode(layers)
