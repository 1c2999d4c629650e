"""`morphoseg mesh`: a finite-element mesh of `head_labels`, with its guarantees checked."""

import dataclasses
import hashlib
import json
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from MorphoSegLogic.anatomy.head.compartments import INSIDE, leaks, nested_regions
from MorphoSegLogic.core.volume import Volume
from MorphoSegLogic.formats.vtu import encode_vtu, read_vtu
from MorphoSegLogic.meshing.hexahedra import hexahedra
from MorphoSegLogic.meshing.quality import cell_volumes, dihedral_angles, scaled_jacobians
from MorphoSegLogic.meshing.tetrahedra import size_for, tetrahedra
from MorphoSegLogic.meshing.volume_mesh import VolumeMesh
from MorphoSegLogic.pipeline.engine.threads import limiting_threads
from MorphoSegLogic.pipeline.store.folder import holding_folder
from MorphoSegLogic.pipeline.store.head_files import read_head_labels, require_head_model
from MorphoSegLogic.pipeline.store.outdated import require_current
from MorphoSegLogic.pipeline.store.result import Result
from MorphoSegLogic.spec.atomic import write_atomically
from MorphoSegLogic.spec.conductivities import CONDUCTIVITIES, read_conductivities, tissue_names, write_conductivities
from MorphoSegLogic.spec.errors import GuaranteeError, InputError, require_count
from MorphoSegLogic.spec.labels import Head
from MorphoSegLogic.spec.meshes import MESH_REPORTS, MESHES, MeshParameters
from MorphoSegLogic.spec.report import FORMAT_VERSION, Check, Listener, Progress
from MorphoSegLogic.spec.stages.head import HEAD_LABELS

_VOLUME_PERCENT = 5
_LESION_ML = 0.05  # A few elements. A small lesion cannot be held closer than that, whatever share of it that is.


def make_mesh(
    result: str | Path,
    parameters: MeshParameters | None = None,
    *,
    threads: int | None = None,
    progress: Listener | None = None,
) -> dict[str, Any]:
    """Mesh a result's `head_labels`, check the mesh, and write it as `head_hex.vtu` or `head_tet.vtu`, in RAS mm.

    Args:
        result: A folder that `run` has finished.
        parameters: The kind and size of the elements; by default tetrahedra.
        threads: How many to use; by default all cores.
        progress: Called with a `Progress` whenever the work moves on.

    Returns:
        The content of the JSON file beside the mesh: its parameters, counts, quality, volumes and checks.

    Raises:
        InputError: The folder has no head model, has changed since the run, or its skull is open.
        GuaranteeError: The mesh failed a check, and was not written.
    """
    require_count("threads", threads)
    files = Result(result)
    require_head_model(files)
    with limiting_threads(threads), holding_folder(files.folder) as record:
        require_current(record)
        return _make(files, parameters or MeshParameters(), progress or (lambda progress: None))[1]


def current_mesh(result: Result, kind: str, progress: Listener) -> VolumeMesh:
    """Read a result's FE mesh, or make and write it with the default parameters if there is none.

    Args:
        result: The folder, which the caller has locked.
        kind: "hex" or "tet".
        progress: Hears of the meshing, if there is any.

    Returns:
        The mesh in RAS mm, with the labels of `head_labels`.

    Raises:
        InputError: The mesh or its labels have changed since it was checked.
        GuaranteeError: A new mesh failed a check.
    """
    path = result.path(MESHES[kind])
    if not path.is_file():
        return _make(result, MeshParameters(kind=kind), progress)[0]
    if not result.has(MESH_REPORTS[kind]) or result.json(MESH_REPORTS[kind]).get("sha256") != _hashes(result, kind):
        raise InputError(f"{path} or its labels have changed since it was checked. Move it away, or run mesh again.")
    return read_vtu(path)


def _make(result: Result, parameters: MeshParameters, progress: Listener) -> tuple[VolumeMesh, dict[str, Any]]:
    started, kind = time.perf_counter(), parameters.kind
    table = read_conductivities(result.folder)
    labels, counts = read_head_labels(result)
    if count := leaks(labels):
        raise InputError(
            f"The skull in {result.path(HEAD_LABELS)} is open: {count} voxels of brain or CSF touch scalp or air. "
            "Paint bone between them, or delete the file and run again with --resume."
        )
    mesh, size = _built(
        labels, list(counts), parameters, lambda done: progress(Progress("mesh", 0.8 * done, "Meshing"))
    )
    progress(Progress("mesh", 0.8, "Checking the mesh"))
    mesh = mesh.transformed(labels.mm_to_world)
    mesh = VolumeMesh(mesh.points.astype(np.float32).astype(float), mesh.cells, mesh.labels)  # As in the file.
    names = tissue_names(list(counts))
    figures, checks = _examined(mesh, {label: count * labels.voxel_ml for label, count in counts.items()}, names)
    if broken := " ".join(check.complaint for check in checks if not check.passed):
        raise GuaranteeError(f"No mesh was written. {broken} Give a smaller {kind}_size than {size:g} mm.")

    progress(Progress("mesh", 0.9, f"Writing {MESHES[kind].path}"))
    conductivity = np.zeros(256, np.float32)
    conductivity[list(names)] = [table[name].siemens_per_metre for name in names.values()]
    write_atomically(result.path(MESHES[kind]), encode_vtu(mesh, {"conductivity": conductivity[mesh.labels]}))
    if not result.has(CONDUCTIVITIES):
        write_conductivities(result.folder, table)
    report = {
        "format_version": FORMAT_VERSION,
        "parameters": dataclasses.asdict(parameters),
        "size_mm": size,
        **figures,
        "checks": [dataclasses.asdict(check) for check in checks],
        "seconds": round(time.perf_counter() - started, 2),
        "sha256": _hashes(result, kind),
    }
    write_atomically(result.path(MESH_REPORTS[kind]), json.dumps(report, indent=2).encode())
    progress(Progress("mesh", 1.0, "Done"))
    return mesh, report


def _built(
    labels: Volume, present: list[int], parameters: MeshParameters, on_progress: Callable[[float], None]
) -> tuple[VolumeMesh, float]:
    """The mesh, and the size that it was made with."""
    on_progress(0)
    regions = nested_regions(present)
    if parameters.kind == "hex":
        size = parameters.hex_size
        return hexahedra(labels.data, labels.spacing, regions, size, parameters.node_shift), size
    most = parameters.most_tetrahedra * 1e6
    size = max(parameters.tet_size, size_for(labels.data, labels.spacing, most))
    while len((mesh := tetrahedra(labels.data, labels.spacing, regions, size, on_progress)).cells) > most:
        size = round(1.02 * size * (len(mesh.cells) / most) ** (1 / 2.3), 2)
    return mesh, size


def _examined(mesh: VolumeMesh, ml: dict[int, float], names: dict[int, str]) -> tuple[dict[str, Any], list[Check]]:
    volumes = cell_volumes(mesh)
    if mesh.is_tetrahedral:
        least, greatest = dihedral_angles(mesh).T
        inverted = np.count_nonzero(volumes <= 0)
        quality = {
            "least_dihedral_angle_degrees": least.min(),
            "first_percentile_of_least_angle_degrees": np.percentile(least, 1),
            "median_of_least_angle_degrees": np.median(least),
            "greatest_dihedral_angle_degrees": greatest.max(),
        }
    else:
        jacobians = scaled_jacobians(mesh)
        inverted = np.count_nonzero(jacobians <= 0)
        quality = {"least_scaled_jacobian": jacobians.min(), "mean_scaled_jacobian": jacobians.mean()}
    meshed = np.bincount(mesh.labels, volumes, max(ml) + 1) / 1000
    errors = {names[label]: round(100 * (meshed[label] / ml[label] - 1), 2) for label in ml}
    judged = [label for label in ml if label != Head.LESION or abs(meshed[label] - ml[label]) > _LESION_ML]
    worst = max((names[label] for label in judged), key=lambda name: abs(errors[name]))
    leeway = f", or the lesion's within {_LESION_ML} ml" if Head.LESION in ml else ""
    inside, scalp = mesh.nodes_of(np.isin(mesh.labels, INSIDE)), mesh.nodes_of(mesh.labels == Head.SCALP)
    joining = np.count_nonzero(inside & scalp)
    figures = {
        "nodes": len(mesh.points),
        "elements": len(mesh.cells),
        "quality": {name: round(float(value), 3) for name, value in quality.items()},
        "volumes_ml": {names[label]: round(meshed[label], 1) for label in ml},
        "volume_errors_percent": errors,
    }
    return figures, [
        Check("mesh", "not_inverted", "No element is inverted.", bool(inverted == 0), f"{inverted} inverted"),
        Check("mesh", "no_leak", "No node joins scalp to CSF or brain.", bool(joining == 0), f"{joining} such nodes"),
        Check(
            "mesh",
            "volumes_kept",
            f"Each tissue's volume is within {_VOLUME_PERCENT} % of its labels{leeway}.",
            bool(abs(errors[worst]) <= _VOLUME_PERCENT),
            f"{worst} is furthest off, by {errors[worst]:+.1f} %",
        ),
    ]


def _hashes(result: Result, kind: str) -> dict[str, str]:
    files = [file for file in (HEAD_LABELS, MESHES[kind]) if result.has(file)]
    return {file.path: hashlib.sha256(result.path(file).read_bytes()).hexdigest() for file in files}
