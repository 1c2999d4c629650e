"""Telling whether the user has corrected a result node, and sending the correction to the worker."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from MorphoSegLogic.scene import grids
from MorphoSegLogic.scene.case import Case
from MorphoSegLogic.scene.markups import points_of
from MorphoSegLogic.scene.segmentations import foreign_segments, labels_of, mask_of
from MorphoSegLogic.spec import InputError
from MorphoSegLogic.spec.slicer.nodes import NODES, Node

_SAME_PLACE = 0.005  # voxels


def state(case: Case, declared: Node) -> Any:
    """Sum up an editable node's content, so that a change can be told. Saving or hardening does not alter it.

    Returns:
        For a segmentation a hash of its labels. For points their names, and their positions in voxels of the T1.

    Raises:
        InputError: Segments overlap, or one is unknown.
    """
    node = case.node(declared.key)
    if declared.kind == "segmentation":
        return labels_of(node, declared.segments).fingerprint(placed=False)
    labels, positions = points_of(node)
    to_voxels = np.linalg.inv(grids.affine_of(case.t1)) @ _to_t1(case, node)
    return [labels, grids.moved_points(positions, to_voxels).tolist()]


def has_changed(case: Case, declared: Node) -> bool:
    """Tell whether the user has changed a node since it last came from the worker or went to it."""
    if not declared.editable or not case.node(declared.key):
        return False
    before = case.recall("states", {}).get(declared.key)
    try:
        now = state(case, declared)
    except InputError:
        return True
    if declared.kind == "segmentation" or before is None:
        return now != before
    # Slicer reverses the slices of a left-handed volume when it loads a scene, which moves no point.
    voxels, image = np.reshape(now[1], (-1, 3)), case.t1.GetImageData()
    reversed_slices = voxels * [1, 1, -1] + [0, 0, image.GetDimensions()[2] - 1 if image else 0]
    return now[0] != before[0] or not any(
        np.allclose(each, np.reshape(before[1], (-1, 3)), rtol=0, atol=_SAME_PLACE)
        for each in (voxels, reversed_slices)
    )


def is_edited(case: Case, declared: Node) -> bool:
    """Tell whether a node holds a correction, taken in by a run or not."""
    return bool(case.node(declared.key)) and (declared.key in case.recall("edited", []) or has_changed(case, declared))


def edited_keys(case: Case) -> list[str]:
    """List the keys of all nodes that hold a correction."""
    return [declared.key for declared in NODES if is_edited(case, declared)]


def send(case: Case, declared: Node, frame: np.ndarray, folder: Path) -> None:
    """Write a corrected node for the worker.

    Args:
        case: The head.
        declared: The node.
        frame: From the T1's own space to the worker's, shape (4, 4).
        folder: Where the file goes.

    Raises:
        InputError: The node holds something that its file cannot.
    """
    node = case.node(declared.key)
    matrix = frame @ _to_t1(case, node)
    if declared.kind == "segmentation":
        if names := [name for id_, name in foreign_segments(node, declared.segments).items() if mask_of(node, id_)]:
            raise InputError(
                f"{node.GetName()} has changed, perhaps only because the segment {names[0]!r} was painted over it. "
                f"To count that segment in, name it {declared.segments[0].name!r}. Else move it to another "
                "segmentation, and discard the edit if you did not mean it."
            )
        labels_of(node, declared.segments).moved(matrix).save(folder / f"{declared.key}.npz")
    else:
        labels, positions = points_of(node)
        if len(set(labels)) < len(labels):
            raise InputError(f"Two points of {node.GetName()} have the same name. Remove one of them.")
        points = dict(zip(labels, grids.moved_points(positions, matrix).tolist(), strict=True))
        (folder / f"{declared.key}.json").write_text(json.dumps(points), encoding="utf-8")


def _to_t1(case: Case, node: Any) -> np.ndarray:
    """Results belong to the T1's own space, even if only the T1 was put under a transform; unless it was hardened."""
    now = grids.grid_of(case.t1)
    then = grids.Grid(now.voxels, np.array(case.recall("t1_affine")))
    hardened = not np.allclose(then.right_handed().affine, now.right_handed().affine, atol=1e-4)
    return grids.between(node, case.t1) if hardened else np.eye(4)
