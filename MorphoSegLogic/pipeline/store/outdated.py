"""Files that no step writes, and that must not outlive what they were made from."""

import json
from pathlib import Path

from MorphoSegLogic.pipeline.store.record import Record
from MorphoSegLogic.spec.errors import InputError
from MorphoSegLogic.spec.meshes import MESH_REPORTS, MESHES, mesh_sources, parameters_of
from MorphoSegLogic.spec.report import REPORT
from MorphoSegLogic.spec.stages import STAGES
from MorphoSegLogic.spec.stages.head import HEAD_LABELS

REPORT_PAGE = "report.html"


def require_current(record: Record) -> None:
    """Raise InputError if a file has changed since a step used or checked it. Meshes and exports call this first."""
    for stage in STAGES:
        for step in stage.steps:
            if done := record.steps.get(f"{stage.name}.{step.name}"):
                known = done.inputs | (done.outputs or {})
                for path, digest in (record.input_hashes(step) | record.hashes(step.outputs)).items():
                    if known.get(path) != digest:
                        raise InputError(
                            f"{record.folder / path} has changed since the run, so the guarantees may no longer hold. "
                            "Run again with --resume."
                        )


def discard_reports(folder: Path) -> None:
    """Delete a folder's `report.json` and `report.html`, so that it does not pass for finished while it changes."""
    for name in (REPORT, REPORT_PAGE):
        (folder / name).unlink(missing_ok=True)


def discard_outdated_meshes(record: Record) -> None:
    """Delete the FE meshes that were made from other labels than the folder now has.

    A mesh that the user has changed is not deleted, but renamed to `head_hex.outdated-….vtu` or its like.
    """
    for kind, mesh in MESHES.items():
        path, report = record.folder / mesh.path, record.folder / MESH_REPORTS[kind].path
        try:
            content = json.loads(report.read_bytes())
            made, sources = dict(content["sha256"]), mesh_sources(parameters_of(content).tissues)
        except (OSError, ValueError, KeyError, TypeError, InputError):
            made, sources = {}, ()
        if HEAD_LABELS.path in made and all(made.get(name) == now for name, now in record.hashes(sources).items()):
            continue
        if (found := record.hashes((mesh,))[mesh.path]) and found != made.get(mesh.path):
            path.replace(path.with_stem(f"{path.stem}.outdated-{found[:8]}"))
        path.unlink(missing_ok=True)
        report.unlink(missing_ok=True)
