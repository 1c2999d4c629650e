"""From the scene to the worker: what has changed since the last run."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from MorphoSegLogic.scene import edits, grids, workspaces
from MorphoSegLogic.scene.case import Case
from MorphoSegLogic.scene.grids import Grid
from MorphoSegLogic.scene.segmentations import mask_of
from MorphoSegLogic.spec import InputError, given
from MorphoSegLogic.spec.slicer.messages import SENT, WorkerRequest
from MorphoSegLogic.spec.slicer.nodes import NODE_BY_KEY
from MorphoSegLogic.spec.turns import NO_TURN, turn_matrix


@dataclass
class Sent:
    """What to remember if the run succeeds. `frame` takes the T1's own space to the one the worker computes in."""

    frame: np.ndarray
    fingerprints: dict[str, str] = field(default_factory=dict)
    states: dict[str, Any] = field(default_factory=dict)


def frame_of(case: Case) -> np.ndarray:
    """The head as the user sees it, so that a transform may turn, scale or mirror it, and then under the parameter
    `turn`. Under a warp it is taken as stored, and the results follow the warp. MorphoSeg's own AC-PC transform
    changes nothing."""
    parent, turn = case.t1.GetParentTransformNode(), _turn(case.parameters.align.turn)
    if parent and parent in case.nodes.values():
        last = case.report.parameters["align"].get("turn", NO_TURN) if case.report else NO_TURN
        return turn @ _turn(last).T @ np.array(case.recall("frame"))
    frame = grids.to_world(case.t1)
    if frame is not None and abs(np.linalg.det(frame)) < 1e-9:
        raise InputError(f"The transform of {case.t1.GetName()} flattens it. Correct or remove the transform.")
    # The T1 of an opened result folder has had its turn.
    return turn @ _turn(case.recall("turned", NO_TURN)).T @ (np.eye(4) if frame is None else frame)


def _turn(code: str) -> np.ndarray:
    matrix = np.eye(4)
    matrix[:3, :3] = turn_matrix(code)
    return matrix


def inputs_of(case: Case, frame: np.ndarray) -> dict[str, Grid]:
    """The T1, the PD and the given masks that are not empty, in the worker's space."""
    found = {"t1": grids.grid_of(case.t1).moved(frame)}
    if case.pd is case.t1:
        raise InputError("The PD is the same volume as the T1. Choose the proton-density image, or none.")
    if case.pd:
        found["pd"] = grids.grid_of(case.pd).moved(frame @ grids.between(case.pd, case.t1))
    for name in given.MASKS:
        node, segment_id = case.mask(name)
        if node and (mask := mask_of(node, segment_id)):
            found[f"given_{name}"] = mask.moved(frame @ grids.between(node, case.t1))
    return found


def prepare(case: Case, request: WorkerRequest, folder: Path) -> Sent:
    """Complete the request, and write what goes with it."""
    sent, outbox = Sent(frame_of(case)), folder / SENT
    outbox.mkdir()
    inputs = inputs_of(case, sent.frame)
    sent.fingerprints = {name: grid.fingerprint() for name, grid in inputs.items()}
    before = case.recall("fingerprints", {})
    same_head = before.get("t1") == sent.fingerprints["t1"]
    start_from = workspaces.result_in(case.recall("workspace", "")) if same_head else None

    request.parameters = case.parameters.to_dict()
    request.conductivities = case.recall("conductivities", {})
    edited = edits.edited_keys(case)
    if start_from:
        request.start_from = str(start_from)
        request.inputs = [name for name in inputs if before.get(name) != sent.fingerprints[name]]
        request.edits = [key for key in edited if edits.has_changed(case, NODE_BY_KEY[key])]
        request.withdrawn = [name for name in before if name not in inputs]
        request.withdrawn += [key for key in case.recall("edited", []) if key not in edited]
    else:
        request.inputs, request.edits = list(inputs), edited
        # Without the folder, nothing would vouch for the later stages that the scene already shows.
        request.until = case.last_stage(request.until)
    if same_head and np.allclose(sent.frame, case.recall("frame")):
        request.known = {key: stamp for key, stamp in case.recall("stamps", {}).items() if key in case.nodes}

    unturned = _turn(case.parameters.align.turn).T  # The worker turns what it takes in.
    for name in request.inputs:
        inputs[name].moved(unturned).save(outbox / f"{name}.npz")
    for key in request.edits:
        edits.send(case, NODE_BY_KEY[key], sent.frame, outbox)
        sent.states[key] = edits.state(case, NODE_BY_KEY[key])
    return sent
