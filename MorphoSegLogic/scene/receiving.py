"""From the worker to the scene. Every file is read before the first node changes."""

import dataclasses
import json
from pathlib import Path
from typing import Any

import numpy as np
import slicer

from MorphoSegLogic.scene import appearance, edits, grids, models, tables
from MorphoSegLogic.scene.case import Case
from MorphoSegLogic.scene.grids import Grid
from MorphoSegLogic.scene.markups import set_points
from MorphoSegLogic.scene.segmentations import set_labels
from MorphoSegLogic.scene.sending import Sent, inputs_of
from MorphoSegLogic.spec import Report, read_report
from MorphoSegLogic.spec.conductivities import read_conductivities
from MorphoSegLogic.spec.slicer import segments
from MorphoSegLogic.spec.slicer.messages import RESULT, RETURNED, WorkerReply
from MorphoSegLogic.spec.slicer.nodes import NODES, Node

_CLASSES = {
    "volume": "vtkMRMLScalarVolumeNode",
    "segmentation": "vtkMRMLSegmentationNode",
    "model": "vtkMRMLModelNode",
    "mesh": "vtkMRMLModelNode",
    "points": "vtkMRMLMarkupsFiducialNode",
    "curve": "vtkMRMLMarkupsCurveNode",
    "transform": "vtkMRMLLinearTransformNode",
}


def receive(case: Case, folder: Path, sent: Sent) -> None:
    """Update the nodes of a run."""
    _apply(case, folder, sent, _read_all(folder, sent.frame))


def receive_opened(folder: Path, name: str) -> Case:
    """Make the nodes of a result folder from elsewhere, its inputs included."""
    sent = Sent(np.eye(4))
    contents = _read_all(folder, sent.frame)
    conductivities = read_conductivities(folder / RESULT)
    inputs = {key: Grid.load(folder / RETURNED / f"{key}.npz") for key in WorkerReply.read(folder).inputs}
    case = Case(slicer.mrmlScene.AddNewNodeByClass(_CLASSES["volume"], slicer.mrmlScene.GenerateUniqueName(name)))
    grids.set_grid(case.t1, inputs.pop("t1"))
    case.t1.CreateDefaultDisplayNodes()
    case.remember("parameters", read_report(folder / RESULT).parameters)
    case.remember("turned", case.parameters.align.turn)
    for tissue, entry in conductivities.items():
        case.set_conductivity(tissue, entry.siemens_per_metre, entry.source)
    _apply(case, folder, sent, contents)
    for made in case.recall("mesh_reports").values():
        case.remember("mesh", made["parameters"])
    if "pd" in inputs:
        grids.set_grid(case.add("pd", _CLASSES["volume"], "PD"), inputs.pop("pd"))
    for role, grid in inputs.items():
        mask = role.removeprefix("given_")
        title = f"given {mask.replace('_', ' ')}"
        node = case.add(f"given.{mask}", _CLASSES["segmentation"], title)
        inside = Grid((grid.voxels != 0).astype(np.uint8), grid.affine)
        plain = dataclasses.replace(segments.unnamed(1), id=mask, name=title)
        set_labels(node, inside, [segments.LESION if mask == segments.LESION.id else plain])
        node.SetDisplayVisibility(False)
    case.remember("fingerprints", {key: grid.fingerprint() for key, grid in inputs_of(case, sent.frame).items()})
    return case


def _read_all(folder: Path, frame: np.ndarray) -> dict[str, Any]:
    files = {path.stem: path for path in (folder / RETURNED).iterdir()}
    return {node.key: _read(node, files[node.key], frame) for node in NODES if node.key in files}


def _read(declared: Node, path: Path, frame: np.ndarray) -> Any:
    back = np.linalg.inv(frame) if declared.on_head else np.eye(4)
    if declared.kind in ("volume", "segmentation"):
        return Grid.load(path).moved(back)
    if declared.kind in ("model", "mesh"):
        return models.read_mesh(path, back)
    if declared.kind == "transform":
        return grids.read_transform(path) @ frame
    content = json.loads(path.read_text(encoding="utf-8"))
    return list(content), grids.moved_points(np.array(list(content.values())).reshape(-1, 3), back)


def _apply(case: Case, folder: Path, sent: Sent, contents: dict[str, Any]) -> None:
    reply, report = WorkerReply.read(folder), read_report(folder / RESULT)
    stamps = reply.stamps
    # This also catches what was painted while the worker ran.
    protected = edits.edited_keys(case)
    taken = {*case.recall("edited", []), *sent.states} & set(protected)
    taken |= {node.key for node in NODES if node.editable and node.path in reply.edited and node.key in stamps}
    states = case.recall("states", {}) | sent.states
    case.remember("t1_affine", grids.affine_of(case.t1).tolist())

    created = []
    for declared in NODES:
        key = declared.key
        if key in contents and key not in protected:
            if not case.node(key):
                created.append(declared)
                case.add(f"result.{key}", _CLASSES[declared.kind], declared.title)
            _fill(case.node(key), declared, contents[key])
            if declared.editable:
                states[key] = edits.state(case, declared)
        elif key not in stamps and key not in protected and not _still_holds(declared, case, stamps):
            case.remove(f"result.{key}")
        if declared.on_head and case.node(key):
            case.node(key).SetAndObserveTransformNodeID(case.t1.GetTransformNodeID())
    _fill_tables(case, report)
    appearance.show_new(case, created)

    case.remember("stamps", {key: stamp for key, stamp in stamps.items() if key in taken or key not in protected})
    case.remember("mesh_reports", case.recall("mesh_reports", {}) | reply.mesh_reports)
    case.remember("states", states)
    case.remember("edited", sorted(taken))
    case.remember("frame", sent.frame.tolist())
    case.remember("fingerprints", sent.fingerprints)
    case.remember("report", dataclasses.asdict(report))


def _still_holds(declared: Node, case: Case, stamps: dict[str, str]) -> bool:
    """A run makes no FE mesh, so one from an earlier session stays while its labels do."""
    labels = stamps.get("head_labels")
    return declared.kind == "mesh" and labels is not None and labels == case.recall("stamps", {}).get("head_labels")


def _fill(node: Any, declared: Node, content: Any) -> None:
    with slicer.util.NodeModify(node):
        if declared.kind == "volume":
            grids.set_grid(node, content)
        elif declared.kind == "segmentation":
            set_labels(node, content, declared.segments)
        elif declared.kind in ("model", "mesh"):
            node.SetAndObserveMesh(content)
        elif declared.kind == "transform":
            node.SetMatrixTransformToParent(grids.to_vtk(content))
        else:
            set_points(node, *content)


def _fill_tables(case: Case, report: Report) -> None:
    for key, fill in (("volumes", tables.set_volumes), ("measures", tables.set_measures)):
        node = case.node(key) or case.add(f"result.{key}", "vtkMRMLTableNode", key)
        with slicer.util.NodeModify(node):
            fill(node, report)
