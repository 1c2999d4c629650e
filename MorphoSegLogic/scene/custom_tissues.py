"""The segmentations that MorphoSeg makes for the masks of custom tissues."""

import dataclasses
from typing import Any

import numpy as np

from MorphoSegLogic.scene import grids
from MorphoSegLogic.scene.case import Case
from MorphoSegLogic.scene.segmentations import mask_of, set_labels
from MorphoSegLogic.spec.slicer import segments
from MorphoSegLogic.spec.slicer.messages import CUSTOM


def new_mask(case: Case, name: str, start: grids.Grid | None = None) -> tuple[Any, str]:
    """Make a segmentation with one segment in the head's folder, for a custom tissue.

    Args:
        case: The head.
        name: The tissue's, as the tables spell it.
        start: Its voxels in the T1's own space; by default none, on the T1's grid.

    Returns:
        The node, and the segment's ID.
    """
    start = start or dataclasses.replace(grid := grids.grid_of(case.t1), voxels=np.zeros_like(grid.voxels, np.uint8))
    title, colours = name.replace("_", " "), [each.colour for each in segments.CUSTOM]
    node = case.add(f"given.{CUSTOM}{name}", "vtkMRMLSegmentationNode", title)
    colour = colours[len(case.custom_tissues) % len(colours)]
    set_labels(node, start, [dataclasses.replace(segments.unnamed(1), id=name, name=title, colour=colour)], True)
    node.SetAndObserveTransformNodeID(case.t1.GetTransformNodeID())
    return node, name


def voxels_of(case: Case, node: Any) -> grids.Grid | None:
    """Give the mask in a label map or a segmentation, in the T1's own space; None if it is empty or `node` is None."""
    return mask.moved(grids.between(node, case.t1)) if node and (mask := mask_of(node)) else None
