"""The worker's checkpoint as a hidden node, by which a saved scene resumes where it was."""

import base64
import binascii
import io
import json
import zipfile
from pathlib import Path

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy

from MorphoSegLogic.scene import grids
from MorphoSegLogic.scene.case import Case
from MorphoSegLogic.spec.slicer.messages import CHECKPOINT, CHECKPOINT_INDEX
from MorphoSegLogic.spec.slicer.nodes import NODES, Node

_ROLE = "checkpoint"


def keep(case: Case, content: bytes) -> None:
    """Store the bytes of a checkpoint in the scene. A text node is the one kind that takes any content to a file."""
    node = case.helper(_ROLE, "vtkMRMLTextNode")
    node.SetForceCreateStorageNode(node.CreateStorageNodeAlways)
    node.SetText(base64.b64encode(content).decode("ascii"))


def read_file(case: Case, path: str) -> bytes | None:
    """Give one file of the head's result folder from its checkpoint; None if either is absent or damaged."""
    return _member(_content(case), path)


def send(case: Case, outbox: Path) -> bool:
    """Write the checkpoint into `outbox`, with the arrays of the nodes that complete it. Returns False without one."""
    content = _content(case)
    if not (index := _member(content, CHECKPOINT_INDEX)):
        return False
    (outbox / CHECKPOINT).write_bytes(content)
    left_out = json.loads(index)
    for declared in NODES:
        if declared.holds_its_file and declared.path in left_out and (arrays := _arrays(case, declared)):
            np.savez(outbox / f"{declared.key}.node.npz", **arrays)  # type: ignore[arg-type]
    return True


def _content(case: Case) -> bytes:
    try:
        return base64.b64decode(node.GetText()) if (node := case.reference(_ROLE)) else b""
    except (binascii.Error, ValueError):
        return b""


def _member(content: bytes, path: str) -> bytes | None:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return archive.read(path)
    except (zipfile.BadZipFile, KeyError):
        return None


def _arrays(case: Case, declared: Node) -> dict[str, np.ndarray]:
    if not (node := case.node(declared.key)):
        return {}
    if declared.kind == "volume":
        return {"voxels": grids.grid_of(node).voxels} if node.GetImageData() else {}
    if not (surface := node.GetPolyData()) or not surface.GetNumberOfPoints():
        return {}
    arrays = {"vertices": surface.GetPoints().GetData(), "faces": surface.GetPolys().GetConnectivityArray()}
    arrays |= {name: surface.GetPointData().GetArray(name) for name in declared.overlays}
    return {name: vtk_to_numpy(array) for name, array in arrays.items() if array}
