"""How results are first shown. A rerun leaves alone whatever the user has changed in their display."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import slicer

from MorphoSegLogic.scene import grids, models
from MorphoSegLogic.scene.case import Case
from MorphoSegLogic.scene.segmentations import mask_of
from MorphoSegLogic.spec import InputError
from MorphoSegLogic.spec.slicer.nodes import NODES, Node

_STEPS_OF_DETAIL = ("brain_mask", "tissue_labels", "brain_labels", "head_labels")
_FIELD_OF_VIEW = 240.0  # mm


def show_new(case: Case, created: Sequence[Node]) -> None:
    keys = {declared.key for declared in created}
    for declared in created:
        _style(case.node(declared.key), declared)
    if "brain_labels" in keys:
        show_segmentation(case, "brain_labels")
    elif "tissue_labels" in keys and not case.node("brain_labels"):
        show_segmentation(case, "tissue_labels")
    if any(declared.overlays for declared in created) and case.recall("overlay"):
        models.show_overlay(case, case.recall("overlay"))
    if meshes := [declared.key for declared in created if declared.kind == "mesh"]:
        show_mesh(case, meshes[-1])
    if "t1_corrected" in keys:
        _fill_views(case)


def show_segmentation(case: Case, key: str) -> None:
    """Those that cover the same voxels are shown one at a time."""
    for other in {*_STEPS_OF_DETAIL, key}:
        if node := case.node(other):
            node.SetDisplayVisibility(other == key)


def show_layer(case: Case, layer: str) -> None:
    """One of the cortical surfaces in 3D. The others keep their outlines in the slices."""
    if not case.node(f"lh.{layer}"):
        raise InputError(f"There is no {layer} surface yet. Ask for it in the advanced parameters, and run again.")
    for declared in NODES:
        if declared.overlays and (node := case.node(declared.key)):
            chosen = declared.key.endswith(layer)
            node.GetDisplayNode().SetVisibility3D(chosen)
            node.GetDisplayNode().SetVisibility(chosen or node.GetDisplayNode().GetVisibility())
        elif declared.kind == "mesh" and (node := case.node(declared.key)):
            node.SetDisplayVisibility(False)


def show_mesh(case: Case, key: str) -> None:
    """Cut open, and without the surfaces that would lie in its way."""
    for declared in NODES:
        if declared.kind in ("model", "mesh", "curve") and (node := case.node(declared.key)):
            display = node.GetDisplayNode()
            (display.SetVisibility if declared.kind == "mesh" else display.SetVisibility3D)(declared.key == key)
    if slicer.mrmlScene.GetSingletonNode("Yellow", "vtkMRMLSliceNode"):
        models.clip(case.node(key), "Yellow")


def _style(node: Any, declared: Node) -> None:
    if declared.kind in ("volume", "transform"):
        return
    display, colour = node.GetDisplayNode(), [value / 255 for value in declared.colour]
    display.SetVisibility(declared.visible)
    if declared.kind == "segmentation":
        # What covers the brain is a light wash; what is small has to stand out from it.
        display.SetOpacity2DFill(0.3 if declared.key in _STEPS_OF_DETAIL else 0.6)
        display.SetVisibility2DOutline(declared.key not in _STEPS_OF_DETAIL[1:])
    elif declared.kind == "model":
        display.SetColor(colour)
        display.SetOpacity(declared.opacity)
        display.SetVisibility2D(declared.on_head)
        # Seen through one another, the far walls of skull and scalp would only veil the brain.
        display.SetBackfaceCulling(declared.opacity < 1)
        display.SetSliceIntersectionThickness(2 if declared.opacity < 1 else 1)
        display.SetAmbient(0.12)
        display.SetDiffuse(0.88)
        display.SetSpecular(0.1)
        display.SetPower(20)
    elif declared.kind == "mesh":
        models.colour_by_tissue(node, declared.segments)
    else:
        display.SetSelectedColor(colour)
        display.SetPropertiesLabelVisibility(False)
        display.SetPointLabelsVisibility(declared.kind == "points")
        if declared.kind == "curve":
            node.SetCurveTypeToLinear()
            node.SetLocked(True)
            display.SetUseGlyphScale(False)
            display.SetGlyphSize(1.5)
            display.SetLineThickness(1.0)
            display.SetVisibility2D(False)


def _fill_views(case: Case) -> None:
    """The corrected T1 in every slice view, centred on the brain, and the 3D views on it from the left front."""
    volume, centre = case.node("t1_corrected"), np.zeros(3)
    image = grids.grid_of(volume)
    mask = mask_of(case.node("brain_mask")) if case.node("brain_mask") else None
    inside = mask.voxels if mask and mask.voxels.shape == image.voxels.shape else image.voxels > 0
    brain = np.argwhere(inside[::4, ::4, ::4]) * 4
    if not len(brain):
        return
    volume.TransformPointToWorld(grids.moved_points(brain.mean(axis=0), image.affine), centre)
    # Slicer's automatic window follows the scalp's fat, and leaves the brain dim.
    volume.GetDisplayNode().AutoWindowLevelOff()
    volume.GetDisplayNode().SetWindowLevelMinMax(0, 1.5 * np.percentile(image.voxels[tuple(brain.T)], 90))
    for layers in slicer.util.getNodesByClass("vtkMRMLSliceCompositeNode"):
        layers.SetBackgroundVolumeID(volume.GetID())
    for view in slicer.util.getNodesByClass("vtkMRMLSliceNode"):
        width, height, _ = view.GetDimensions()
        scale = _FIELD_OF_VIEW / max(min(width, height), 1)
        view.SetFieldOfView(scale * width, scale * height, view.GetFieldOfView()[2])
        view.SetXYZOrigin(0, 0, 0)
        view.JumpSliceByCentering(*centre)
    for camera in slicer.util.getNodesByClass("vtkMRMLCameraNode"):
        camera.SetFocalPoint(*centre)
        camera.SetPosition(*(centre + np.array([-420, 210, 170])))
        camera.SetViewUp(0, 0, 1)
        camera.ResetClippingRange()
