"""Setting the scene up for a correction, and putting it back once a run has taken the correction in."""

from typing import Any

import numpy as np
import slicer

from MorphoSegLogic.scene import appearance, edits, grids, viewers, views
from MorphoSegLogic.scene.case import Case
from MorphoSegLogic.scene.case_store import head_folder_of
from MorphoSegLogic.scene.markups import points_of
from MorphoSegLogic.scene.segmentations import mask_of
from MorphoSegLogic.spec.report import ReportWarning
from MorphoSegLogic.spec.slicer.cures import SHOWN_WITH
from MorphoSegLogic.spec.slicer.nodes import NODE_BY_KEY

_MOVED_BY_HAND = ("landmarks", "fiducials")
_EDITOR = "SegmentEditor"
"""The singleton tag of the node that holds the Segment Editor module's choices."""


def begin(case: Case, name: str) -> tuple[Any, str]:
    """Make a node ready to be corrected: shown, unlocked, and not covered by another.

    Args:
        case: The head.
        name: The key of an editable result, or `stop`, `pass` or `lesion`.

    Returns:
        The node, and for a segmentation the ID of the segment to paint with.
    """
    if name == "lesion":
        node, segment_id = case.lesion()
    else:
        node, segment_id = (case.markers(), name) if name in ("stop", "pass") else (case.node(name), "")
    shown = {key: bool(each.GetDisplayVisibility()) for key in appearance.WHOLE_BRAIN if (each := case.node(key))}
    case.remember("shown_before_correcting", shown | case.recall("shown_before_correcting", {}))
    if name in _MOVED_BY_HAND:
        node.SetLocked(False)
        if len(positions := points_of(node)[1]):
            viewers.jump_to(viewers.in_world(case, positions[0]))
    elif name != "lesion":
        appearance.show_segmentation(case, "brain_mask" if segment_id else name)
    node.SetDisplayVisibility(True)
    views.open_folders_of(node)
    if node.IsA("vtkMRMLSegmentationNode") and not node.GetSegmentation().GetSegment(segment_id):
        segment_id = node.GetSegmentation().GetNthSegmentID(0)
    return node, segment_id


def end(case: Case) -> None:
    """After a run: lock landmarks and fiducials, show what `begin` hid, and take Segment Editor off the results.

    Nothing changes if the user has gone on correcting meanwhile.
    """
    shown = case.recall("shown_before_correcting", {})
    for key in filter(case.node, _MOVED_BY_HAND):
        if not edits.has_changed(case, NODE_BY_KEY[key]):
            case.node(key).SetLocked(True)
    if shown and not any(edits.has_changed(case, NODE_BY_KEY[key]) for key in appearance.WHOLE_BRAIN):
        for key in filter(case.node, shown):
            case.node(key).SetDisplayVisibility(shown[key])
        if case.node("brain_labels") and "brain_labels" not in shown:
            appearance.show_segmentation(case, "brain_labels")
        case.remember("shown_before_correcting", {})
        keep_editor_off_results(case, even_if_visible=True)


def aim_editor(segmentation: Any, source: Any, segment_id: str = "") -> None:
    """Choose the segmentation, source volume and segment of the Segment Editor module, whether it is open or not."""
    if not (editor := _editor()):
        editor = slicer.vtkMRMLSegmentEditorNode()
        editor.SetSingletonTag(_EDITOR)
        editor = slicer.mrmlScene.AddNode(editor)
    # One change at a time: the editor answers a new segmentation by resetting its source volume.
    editor.SetAndObserveSegmentationNode(segmentation)
    editor.SetAndObserveSourceVolumeNode(source)
    editor.SetSelectedSegmentID(segment_id)


def keep_editor_off_results(case: Case, even_if_visible: bool = False) -> None:
    """See that Segment Editor, opened by hand, starts on a segmentation of the user's own.

    With none chosen it takes the scene's first, which would be the hidden brain mask. So a head with results has an
    empty segmentation, like the one that the module makes in an empty scene.

    Args:
        case: The head that is shown.
        even_if_visible: Also leave a result that is on show, and that the user may be painting.
    """
    scene, editor = slicer.mrmlScene, _editor()
    selected = editor.GetSegmentationNode() if editor else None
    node = selected or scene.GetFirstNodeByClass("vtkMRMLSegmentationNode")
    if not case.folder() or (node and not head_folder_of(node)) or (selected and selected is case.reference("own")):
        return
    is_in_open_folder = selected and slicer.vtkMRMLFolderDisplayNode.GetHierarchyVisibility(selected)
    if selected and is_in_open_folder and selected.GetDisplayVisibility() and not even_if_visible:
        return
    if not (own := case.reference("own")):
        own = case.add("own", "vtkMRMLSegmentationNode", "own segments")
        own.SetAndObserveTransformNodeID(case.t1.GetTransformNodeID())
        own.SetReferenceImageGeometryParameterFromVolumeNode(case.t1)
    aim_editor(own, case.t1)


def show_warning(case: Case, warning: ReportWarning) -> np.ndarray | None:
    """Move the slices to the place that a warning is about, and show the segmentation that explains it, if any.

    Returns:
        The place in the world, in RAS mm; None if the warning has none.
    """
    node = case.node(SHOWN_WITH[warning.code]) if warning.code in SHOWN_WITH else None
    if node:
        node.SetDisplayVisibility(True)
        views.open_folders_of(node)
    if warning.position:
        place = grids.moved_points(np.array(warning.position), np.linalg.inv(case.recall("frame")))
    elif node and (mask := mask_of(node)):
        voxels = np.argwhere(mask.voxels)
        place = grids.moved_points(voxels[np.linalg.norm(voxels - voxels.mean(axis=0), axis=1).argmin()], mask.affine)
    else:
        return None
    viewers.jump_to(world := viewers.in_world(case, place))
    if crosshair := slicer.mrmlScene.GetFirstNodeByClass("vtkMRMLCrosshairNode"):
        crosshair.SetCrosshairMode(crosshair.GetCrosshairMode() or crosshair.ShowSmallBasic)
    return world


def _editor() -> Any:
    return slicer.mrmlScene.GetSingletonNode(_EDITOR, "vtkMRMLSegmentEditorNode")
