"""How each result looks at first, and keeping the look that the user gave it through a rerun."""

from typing import Any

import numpy as np
import slicer

from MorphoSegLogic.scene import grids, models
from MorphoSegLogic.scene.case import Case
from MorphoSegLogic.scene.segmentations import mask_of
from MorphoSegLogic.spec import InputError
from MorphoSegLogic.spec.slicer.nodes import NODES, Node

WHOLE_BRAIN = ("brain_mask", "tissue_labels", "brain_labels", "head_labels", "head_tissues")
"""The segmentations that cover the same voxels, and are therefore shown one at a time."""
_OF_A_DISPLAY = ("Visibility", "Visibility2D", "Visibility3D", "Opacity", "Color")
_OF_A_SEGMENT = ("Name", "Color", "Terminology")
_OF_A_SEGMENTS_DISPLAY = (
    "Visibility",
    "Visibility3D",
    "Visibility2DFill",
    "Visibility2DOutline",
    "Opacity3D",
    "Opacity2DFill",
    "Opacity2DOutline",
)


def set_first_look(case: Case, declared: Node) -> None:
    """Style a node that was just made and filled."""
    node = case.node(declared.key)
    if declared.kind == "volume":
        _set_window(node, case.node("brain_mask") if declared.key == "t1_corrected" else None)
    if declared.kind in ("volume", "transform"):
        return
    display, colour = node.GetDisplayNode(), [value / 255 for value in declared.colour]
    display.SetVisibility(declared.visible)
    if declared.kind == "segmentation":
        # What covers the brain is a light wash; what is small has to stand out from it.
        display.SetOpacity2DFill(0.3 if declared.key in WHOLE_BRAIN else 0.6)
        display.SetVisibility2DOutline(declared.key not in WHOLE_BRAIN[1:])
    elif declared.kind == "model":
        display.SetColor(colour)
        set_opacity(node, declared.opacity)
        display.SetVisibility2D(shows_in_slices(declared))
        display.SetSliceIntersectionThickness(2 if declared.opacity < 1 else 1)
        display.SetAmbient(0.15)
        display.SetDiffuse(0.85)
        display.SetSpecular(0.1)
        display.SetPower(20)
        if declared.map:
            models.colour_by_map(node, declared.map)
    elif declared.kind == "mesh":
        models.colour_by_tissue(node, declared.segments)
    else:
        node.SetLocked(True)
        display.SetSelectedColor(colour)
        display.SetPropertiesLabelVisibility(False)
        display.SetPointLabelsVisibility(declared.kind == "points")
        if declared.kind == "curve":
            node.SetCurveTypeToLinear()
            display.SetUseGlyphScale(False)
            display.SetGlyphSize(1.5)
            display.SetLineThickness(1.0)
            display.SetVisibility2D(False)


def shows_in_slices(declared: Node) -> bool:
    """Tell whether a model's outline belongs in the slices: it lies on the head, and does not merely repeat labels."""
    return declared.on_head and not declared.labels and not declared.map


def set_opacity(model: Any, opacity: float) -> None:
    """Set a model's opacity from 0 to 1. Of a translucent one only the near wall is drawn, to veil less."""
    model.GetDisplayNode().SetOpacity(opacity)
    model.GetDisplayNode().SetBackfaceCulling(opacity < 1)


def remember_look(case: Case, declared: Node) -> None:
    """Note a node's name and display, and those of its segments, before it is filled anew or removed."""
    node = case.node(declared.key)
    if not node or declared.kind in ("volume", "transform", "mesh") or not (display := node.GetDisplayNode()):
        return
    looks = case.recall("looks", {})
    segments = looks.get(declared.key, {}).get("segments", {})  # A label that is absent now may come back.
    for id_ in node.GetSegmentation().GetSegmentIDs() if declared.kind == "segmentation" else ():
        segment = node.GetSegmentation().GetSegment(id_)
        segments[id_] = {name: getattr(segment, f"Get{name}")() for name in _OF_A_SEGMENT}
        segments[id_] |= {name: getattr(display, f"GetSegment{name}")(id_) for name in _OF_A_SEGMENTS_DISPLAY}
    shown = {name: getattr(display, f"Get{name}")() for name in _OF_A_DISPLAY}
    case.remember("looks", looks | {declared.key: {"name": node.GetName(), "display": shown, "segments": segments}})


def restore_look(case: Case, declared: Node) -> bool:
    """Give a node that was filled anew what `remember_look` noted. Returns whether there was such a note."""
    node, looks = case.node(declared.key), case.recall("looks", {})
    if not (look := looks.get(declared.key)) or not (display := node.GetDisplayNode()):
        return False
    node.SetName(look["name"])
    with slicer.util.NodeModify(display):
        for name, value in look["display"].items():
            getattr(display, f"Set{name}")(value)
        for id_, values in look["segments"].items():
            if segment := node.GetSegmentation().GetSegment(id_):
                for name in _OF_A_SEGMENT:
                    getattr(segment, f"Set{name}")(values[name])
                for name in _OF_A_SEGMENTS_DISPLAY:
                    getattr(display, f"SetSegment{name}")(id_, values[name])
    return True


def show_segmentation(case: Case, key: str) -> None:
    """Show one segmentation, and hide those of `WHOLE_BRAIN` that would cover it."""
    for other in {*WHOLE_BRAIN, key}:
        if node := case.node(other):
            node.SetDisplayVisibility(other == key)


def show_layer(case: Case, layer: str) -> None:
    """Show one of the cortical surfaces in 3D. The others keep their outlines in the slices.

    Args:
        case: The head.
        layer: A key of `spec.slicer.nodes.LAYERS`.

    Raises:
        InputError: That surface has not been computed.
    """
    if not case.node(f"lh.{layer}"):
        raise InputError(f"There is no {layer} surface yet. Ask for it in the advanced parameters, and run again.")
    for declared in NODES:
        if declared.overlays and (node := case.node(declared.key)):
            chosen = declared.key.endswith(layer)
            node.GetDisplayNode().SetVisibility3D(chosen)
            node.GetDisplayNode().SetVisibility(chosen or node.GetDisplayNode().GetVisibility())
        elif declared.kind == "mesh" and (node := case.node(declared.key)):
            node.SetDisplayVisibility(False)


def _set_window(volume: Any, brain_mask: Any) -> None:
    """Slicer's automatic window follows the scalp's fat, and leaves the brain dim."""
    voxels, mask = grids.grid_of(volume).voxels, mask_of(brain_mask) if brain_mask else None
    if mask and mask.voxels.shape == voxels.shape and (inside := mask.voxels[::4, ::4, ::4] > 0).any():
        volume.GetDisplayNode().AutoWindowLevelOff()
        volume.GetDisplayNode().SetWindowLevelMinMax(0, 1.5 * np.percentile(voxels[::4, ::4, ::4][inside], 90))
