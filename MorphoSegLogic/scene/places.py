"""MNI coordinates, fiducials and electrodes of a head in the scene."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import slicer
import vtk

from MorphoSegLogic.scene import grids, sending, viewers, views
from MorphoSegLogic.scene.case import Case
from MorphoSegLogic.scene.markups import points_of
from MorphoSegLogic.spec import InputError
from MorphoSegLogic.spec.electrodes import ESTIMATED, OWN, SYSTEMS, TEN_TWENTY

CAPS = {"10-20": "electrodes", "10-10": "electrodes", "10-05": "dense_electrodes", OWN: "own_electrodes"}
"""The key of the node that holds each set of electrodes."""
_HEAD_IN_MNI = ((-110, 110), (-140, 130), (-180, 120))  # mm, from ear to ear, nape to nose, and chin to crown.


def read_warp(path: Path, frame: np.ndarray, onto_head: bool) -> Any:
    """Read a warp's file as a VTK transform between MNI space and the T1's own.

    Args:
        path: The file, which refers to the worker's space.
        frame: From the T1's own space to the worker's, shape (4, 4).
        onto_head: Whether the warp ends on the head, and does not start there.

    Raises:
        InputError: Slicer cannot read the file.
    """
    node, storage = slicer.vtkMRMLTransformNode(), slicer.vtkMRMLTransformStorageNode()
    storage.SetFileName(str(path))
    if not storage.ReadData(node):
        raise InputError(f"{path.name} is no transform. Delete it from the result folder, and resume the run.")
    if np.allclose(frame, np.eye(4), atol=1e-9):
        return node.GetTransformFromParent()
    linear, whole = vtk.vtkTransform(), vtk.vtkGeneralTransform()
    linear.SetMatrix(grids.to_vtk(frame if onto_head else np.linalg.inv(frame)))
    # From the parent, as ITK stores it and as Slicer saves it.
    for part in (node.GetTransformFromParent(), linear) if onto_head else (linear, node.GetTransformFromParent()):
        whole.Concatenate(part)
    return whole


def from_mni(case: Case, point: Sequence[float]) -> np.ndarray:
    """Take a point from MNI152 to the scene's world, both RAS in mm. Raises InputError if the head has no warp yet."""
    return viewers.in_world(case, _warp(case).GetTransformFromParent().TransformPoint(*_three(point)))


def to_mni(case: Case, point: Sequence[float]) -> np.ndarray:
    """Take a point from the scene's world to MNI152, both RAS in mm. Raises InputError if the head has no warp yet."""
    own = np.zeros(3)
    case.t1.TransformPointFromWorld(_three(point), own)
    return np.array(_warp(case).GetTransformToParent().TransformPoint(*own))


def jump_to_mni(case: Case, point: Sequence[float]) -> np.ndarray:
    """Move slices and crosshair to an MNI coordinate, and give its place in the world. It must lie within a head."""
    if not all(low <= mm <= high for mm, (low, high) in zip(_three(point), _HEAD_IN_MNI, strict=True)):
        raise InputError("That MNI coordinate lies outside the head. Give x, y and z in mm, not in voxels.")
    viewers.ensure_views()
    viewers.jump_to(world := from_mni(case, point))
    if crosshair := slicer.mrmlScene.GetFirstNodeByClass("vtkMRMLCrosshairNode"):
        crosshair.SetCrosshairMode(crosshair.GetCrosshairMode() or crosshair.ShowSmallBasic)
    return world


def slices_meet_at() -> np.ndarray:
    """Give the point of the world, in RAS mm, at which the red, green and yellow slices cross."""
    viewers.ensure_views()
    found = (slicer.mrmlScene.GetSingletonNode(name, "vtkMRMLSliceNode") for name in ("Red", "Green", "Yellow"))
    planes = np.array([grids.from_vtk(view.GetSliceToRAS()) for view in found if view]).reshape(-1, 4, 4)
    if len(planes) < 3 or abs(np.linalg.det(normals := planes[:, :3, 2])) < 0.1:
        raise InputError("The slices do not meet in a point. Show an axial, a coronal and a sagittal one.")
    return np.linalg.solve(normals, np.sum(normals * planes[:, :3, 3], axis=1))


def show_electrodes(case: Case, system: str | None) -> None:
    """Show the fiducials and one set of electrodes: that of one of the `SYSTEMS`, or `own`. None hides them all."""
    if system is not None and system not in CAPS:
        raise InputError(f"There is no system {system!r}. Choose from: {', '.join([*SYSTEMS, OWN])}.")
    if system is not None and not case.node(CAPS[system]):
        raise InputError(f"{case.t1.GetName()} has no such electrodes yet. Compute or load them first.")
    shown = {"fiducials", CAPS[system]} if system else set()
    for key in filter(case.node, {"fiducials", *CAPS.values()}):
        case.node(key).SetDisplayVisibility(key in shown)
        if key in shown:
            views.open_folders_of(case.node(key))
    if system and (scalp := case.node("scalp")):
        scalp.SetDisplayVisibility(True)
    case.remember("only_10_20", system == "10-20")
    mark_points(case)


def shown_electrodes(case: Case) -> str | None:
    """Tell which set of electrodes is on show, if any."""
    for system in (OWN, "10-05", "10-20" if case.recall("only_10_20") else "10-10"):
        if (node := case.node(CAPS[system])) and node.GetDisplayVisibility():
            return system
    return None


def mark_points(case: Case) -> None:
    """Mark the estimated fiducials by description and colour, and hide what 10-20 lacks if that is to be shown."""
    estimated = case.report.measures.get("atlas", {}).get("estimated_fiducials", ()) if case.report else ()
    if node := case.node("fiducials"):
        for index in range(node.GetNumberOfControlPoints()):
            is_estimated = node.GetNthControlPointLabel(index) in estimated
            if is_estimated or node.GetNthControlPointDescription(index) == ESTIMATED:
                node.SetNthControlPointDescription(index, ESTIMATED * is_estimated)
                node.SetNthControlPointSelected(index, not is_estimated)
        node.GetDisplayNode().SetColor(0.9, 0.1, 0.1)
    if node := case.node("electrodes"):
        is_all = not case.recall("only_10_20")
        with slicer.util.NodeModify(node):
            for index in range(node.GetNumberOfControlPoints()):
                node.SetNthControlPointVisibility(index, is_all or node.GetNthControlPointLabel(index) in TEN_TWENTY)


def points_for_worker(case: Case, node: Any) -> list[tuple[str, list[float]]]:
    """Give the names and positions of a markups node's points, in the space that the worker computes in."""
    if not isinstance(node, slicer.vtkMRMLMarkupsNode):
        raise InputError("The electrodes must be a file or a markups node. Choose one of the two.")
    if node in case.nodes.values():
        raise InputError(f"{node.GetName()} is a result of MorphoSeg's. Choose a point list of your own.")
    labels, positions = points_of(node)
    matrix = sending.frame_of(case, case.parameters.align.turn) @ grids.between(node, case.t1)
    return list(zip(labels, grids.moved_points(positions, matrix).tolist(), strict=True))


def _warp(case: Case) -> Any:
    if not (node := case.node("to_mni")):
        raise InputError(f"{case.t1.GetName()} has no warp to MNI space yet. Run the stage atlas first.")
    return node


def _three(point: Sequence[float]) -> np.ndarray:
    try:
        array = np.array(point, float)
    except (TypeError, ValueError):
        array = np.empty(0)
    if array.shape != (3,) or not np.isfinite(array).all():
        raise InputError(f"{point!r} is no point. Give x, y and z in mm.")
    return array
