"""From the worker to the scene. Every file is read before the first node changes."""

import dataclasses
import json
from pathlib import Path
from typing import Any

import numpy as np
import slicer

from MorphoSegLogic.scene import (
    appearance,
    checkpoints,
    corrections,
    custom_tissues,
    edits,
    grids,
    heads,
    models,
    parcels,
    places,
    tables,
    viewers,
    views,
)
from MorphoSegLogic.scene.case import Case
from MorphoSegLogic.scene.grids import Grid
from MorphoSegLogic.scene.markups import set_points
from MorphoSegLogic.scene.segmentations import set_labels
from MorphoSegLogic.scene.sending import Sent, fingerprints, inputs_of
from MorphoSegLogic.spec import Report, read_report
from MorphoSegLogic.spec.conductivities import DEFAULTS, read_conductivities
from MorphoSegLogic.spec.given import SCANS
from MorphoSegLogic.spec.meshes import mesh_sources, parameters_of
from MorphoSegLogic.spec.slicer import segments
from MorphoSegLogic.spec.slicer.messages import CHECKPOINT, CUSTOM, RESULT, RETURNED, WorkerReply
from MorphoSegLogic.spec.slicer.nodes import NODES, Node

_ATLASES = "atlases"  # Beside the keys of the nodes, among what was read.
_CLASSES = {
    "volume": "vtkMRMLScalarVolumeNode",
    "segmentation": "vtkMRMLSegmentationNode",
    "model": "vtkMRMLModelNode",
    "mesh": "vtkMRMLModelNode",
    "points": "vtkMRMLMarkupsFiducialNode",
    "curve": "vtkMRMLMarkupsCurveNode",
    "transform": "vtkMRMLLinearTransformNode",
}


def receive(case: Case, folder: Path, sent: Sent, show: bool) -> None:
    """Update a head's nodes after a run.

    Args:
        case: The head.
        folder: The worker's temporary folder.
        sent: What the run was given.
        show: Make it the chosen head. Otherwise its results arrive hidden.
    """
    _apply(case, folder, sent, _read_all(folder, sent.frame), show)
    corrections.end(case)


def receive_opened(folder: Path, name: str) -> Case:
    """Make the nodes of a result folder from elsewhere, its inputs included, and show them.

    Args:
        folder: The worker's temporary folder.
        name: For the T1's node.

    Returns:
        The new head.
    """
    sent = Sent(np.eye(4))
    contents = _read_all(folder, sent.frame)
    conductivities = read_conductivities(folder / RESULT)
    inputs = {key: Grid.load(folder / RETURNED / f"{key}.npz") for key in WorkerReply.read(folder).inputs}
    scene = slicer.mrmlScene
    name = scene.GenerateUniqueName(name) if scene.GetFirstNodeByName(name) else name
    case = Case(scene.AddNewNodeByClass(_CLASSES["volume"], name))
    grids.set_grid(case.t1, inputs.pop("t1"))
    case.t1.CreateDefaultDisplayNodes()
    case.remember("parameters", read_report(folder / RESULT).parameters)
    case.remember("turned", case.parameters.align.turn)
    for tissue in [tissue for tissue in conductivities if tissue not in DEFAULTS]:
        node, segment_id = custom_tissues.new_mask(case, tissue, inputs.pop(CUSTOM + tissue))
        case.set_custom_tissue(tissue, node, conductivities[tissue].siemens_per_metre, segment_id)
    for tissue, entry in conductivities.items():
        case.set_conductivity(tissue, entry.siemens_per_metre, entry.source)
    _apply(case, folder, sent, contents, show=True)
    for made in case.recall("mesh_reports").values():
        case.remember("mesh", made["parameters"])
    for kind in [kind for kind in SCANS if kind in inputs]:
        grids.set_grid(case.add(kind, _CLASSES["volume"], kind.upper()), inputs.pop(kind))
    for role, grid in inputs.items():
        mask = role.removeprefix("given_")
        title = f"given {mask.replace('_', ' ')}"
        node = case.add(f"given.{mask}", _CLASSES["segmentation"], title)
        inside = Grid((grid.voxels != 0).astype(np.uint8), grid.affine)
        plain = dataclasses.replace(segments.unnamed(1), id=mask, name=title)
        set_labels(node, inside, [segments.LESION if mask == segments.LESION.id else plain])
        node.SetDisplayVisibility(False)
    case.remember("fingerprints", fingerprints(inputs_of(case, sent.frame)))
    return case


def _read_all(folder: Path, frame: np.ndarray) -> dict[str, Any]:
    files = {path.stem: path for path in (folder / RETURNED).iterdir()}
    contents = {node.key: _read(node, files[node.key], frame) for node in NODES if node.key in files}
    return contents | {_ATLASES: parcels.read_all(folder, frame)}


def _read(declared: Node, path: Path, frame: np.ndarray) -> Any:
    back = np.linalg.inv(frame) if declared.on_head else np.eye(4)
    if declared.kind in ("volume", "segmentation"):
        return Grid.load(path).moved(back)
    if declared.kind in ("model", "mesh"):
        return models.read_mesh(path, back)
    if declared.is_warp:
        return places.read_warp(path, frame, declared.on_head)
    if declared.kind == "transform":
        return grids.read_transform(path) @ frame
    content = json.loads(path.read_text(encoding="utf-8"))
    return list(content), grids.moved_points(np.array(list(content.values())).reshape(-1, 3), back)


def _apply(case: Case, folder: Path, sent: Sent, contents: dict[str, Any], show: bool) -> None:
    reply, report = WorkerReply.read(folder), read_report(folder / RESULT)
    stamps, checkpoint = reply.stamps, (folder / RETURNED / CHECKPOINT).read_bytes()
    # This also catches what was painted while the worker ran.
    protected = edits.edited_keys(case)
    taken = {*case.recall("edited", []), *sent.states} & set(protected)
    taken |= {node.key for node in NODES if node.editable and node.path in reply.edited and node.key in stamps}
    states, is_first = case.recall("states", {}) | sent.states, not case.recall("stamps")
    case.remember("t1_affine", grids.affine_of(case.t1).tolist())
    if case.recall("scene_format") != heads.SCENE_FORMAT:
        heads.upgrade(case)
    case.folder(create=True)
    if show:  # Before the first segmentation arrives, which an open Segment Editor would take.
        corrections.keep_editor_off_results(case)

    created, filled = [], []
    for declared in (each for each in NODES if each.key not in protected):
        key = declared.key
        if key in contents:
            appearance.remember_look(case, declared)
            if not case.node(key):
                created.append(declared)
                class_name = "vtkMRMLTransformNode" if declared.is_warp else _CLASSES[declared.kind]
                case.add(f"result.{key}", class_name, declared.title)
            _fill(case.node(key), declared, contents[key])
            filled.append(declared)
            if declared.editable:
                states[key] = edits.state(case, declared)
        elif key not in stamps and not _still_holds(declared, case, stamps, sent):
            appearance.remember_look(case, declared)
            case.remove(f"result.{key}")
    _fill_tables(case, report)
    parcels.take_in(case, contents[_ATLASES])
    views.place_nodes(case)

    case.remember("stamps", {key: stamp for key, stamp in stamps.items() if key in taken or key not in protected})
    case.remember("mesh_reports", case.recall("mesh_reports", {}) | reply.mesh_reports)
    case.remember("states", states)
    case.remember("edited", sorted(taken))
    case.remember("frame", sent.frame.tolist())
    case.remember("fingerprints", sent.fingerprints)
    case.remember("report", dataclasses.asdict(report))
    checkpoints.keep(case, checkpoint)
    _display(case, created, filled, show, is_first)


def _display(case: Case, created: list[Node], filled: list[Node], show: bool, is_first: bool) -> None:
    """Style the new nodes, give the others the look that they had, and show or hide the head."""
    for declared in created:
        appearance.set_first_look(case, declared)
    restored = [declared.key for declared in filled if appearance.restore_look(case, declared)]
    keys, view = {declared.key for declared in created}, views.current(case)
    new = keys.difference(restored)
    if "brain_labels" in new or ("tissue_labels" in new and not case.node("brain_labels")):
        appearance.show_segmentation(case, "brain_labels" if case.node("brain_labels") else "tissue_labels")
    if any(declared.overlays for declared in created):
        models.show_overlay(case, case.recall("overlay"))
    places.mark_points(case)
    viewers.ensure_views()
    if view != "overview" and case.node("t1_corrected"):
        if not (views.is_available(case, view) if view in views.VIEWS else case.node(view)):
            views.show(case, "overview", move_camera=False)
        elif (keys or view == "parcels") and view in views.VIEWS:
            views.show(case, view, move_camera=False)
    if not show:
        heads.set_shown(case.folder(), False)
        return
    heads.choose(case)
    if is_first:
        viewers.hide_box()
    if is_first or "t1_corrected" in keys:
        viewers.turn_to(case)


def _still_holds(declared: Node, case: Case, stamps: dict[str, str], sent: Sent) -> bool:
    """A run makes no FE mesh, so one from before the scene was saved stays while its labels and custom tissues do."""
    if declared.kind != "mesh" or "head_labels" not in stamps:
        return False
    made = parameters_of(case.recall("mesh_reports", {}).get(declared.key.removeprefix("head_"), {}))
    paths = {file.path for file in mesh_sources(made.tissues)}
    now, before = stamps | sent.fingerprints, case.recall("stamps", {}) | case.recall("fingerprints", {})
    keys = [node.key for node in NODES if node.path in paths] + [key for key in now | before if key.startswith(CUSTOM)]
    return all(now.get(key) == before.get(key) for key in keys)


def _fill(node: Any, declared: Node, content: Any) -> None:
    with slicer.util.NodeModify(node):
        if declared.kind == "volume":
            grids.set_grid(node, content)
        elif declared.kind == "segmentation":
            set_labels(node, content, declared.segments)
        elif declared.kind in ("model", "mesh"):
            node.SetAndObserveMesh(content)
        elif declared.is_warp:
            node.SetAndObserveTransformFromParent(content)
        elif declared.kind == "transform":
            node.SetMatrixTransformToParent(grids.to_vtk(content))
        else:
            set_points(node, *content)


def _fill_tables(case: Case, report: Report) -> None:
    for key, fill in (("volumes", tables.set_volumes), ("measures", tables.set_measures)):
        node = case.node(key) or case.add(f"result.{key}", "vtkMRMLTableNode", key)
        with slicer.util.NodeModify(node):
            fill(node, report)
