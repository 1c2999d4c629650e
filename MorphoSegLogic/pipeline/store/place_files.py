"""What steps, commands and exports read of a result's MNI warp, fiducials and electrodes."""

import hashlib
from pathlib import Path

import numpy as np

from MorphoSegLogic.anatomy.atlas.digitised import FittedElectrodes, fit_digitised
from MorphoSegLogic.anatomy.atlas.fiducials import Fiducials
from MorphoSegLogic.anatomy.atlas.skin import Skin
from MorphoSegLogic.pipeline.store.head_files import require_head_model
from MorphoSegLogic.pipeline.store.outdated import require_current
from MorphoSegLogic.pipeline.store.record import Record
from MorphoSegLogic.pipeline.store.result import Result
from MorphoSegLogic.spec.electrodes import FIDUCIAL_NAMES, OWN, SYSTEMS, Digitised, find_name, system_names
from MorphoSegLogic.spec.errors import InputError
from MorphoSegLogic.spec.report import read_report
from MorphoSegLogic.spec.stages.head import HEAD_LABELS
from MorphoSegLogic.spec.stages.places import (
    DENSE_ELECTRODES,
    ELECTRODES,
    ESTIMATED_FIDUCIALS,
    FIDUCIALS,
    OWN_ELECTRODES,
)

_UNMOVED = 0.05  # mm. A trip through Slicer rounds a point by less.
_last_skin: dict[bytes, Skin] = {}
"""By the hash of its labels. Three steps and the report need the same one, and it takes longer than any of them."""


def current_result(folder: str | Path) -> Result:
    """Open a result to read places from. Raises InputError if it broke a guarantee or holds an edit not yet run."""
    if failed := [check.claim for check in read_report(Path(folder)).checks if not check.passed]:
        raise InputError(f"{folder} breaks a guarantee ({failed[0]}). Correct it and run again with --resume.")
    require_current(Record.load(Path(folder)))
    return Result(folder)


def read_skin(result: Result) -> Skin:
    """Give the skin of a result's head model. Raises InputError if it has none."""
    require_head_model(result)
    digest = hashlib.sha256(result.path(HEAD_LABELS).read_bytes()).digest()
    if (skin := _last_skin.get(digest)) is None:
        skin = Skin.of(result.volume(HEAD_LABELS))
        _last_skin.clear()
        _last_skin[digest] = skin
    return skin


def fiducial_points(result: Result) -> dict[str, np.ndarray]:
    """Read Nz, Iz, LPA and RPA in RAS mm, under whichever of their names the user has saved them."""
    require_head_model(result)
    points = result.points(FIDUCIALS)
    names = {name: find_name(name, points) for name in FIDUCIAL_NAMES}
    if missing := [name for name, found in names.items() if found is None]:
        path = result.path(FIDUCIALS)
        raise InputError(f"{path} lacks the point {missing[0]}. Place it under that name, or delete the file.")
    return {name: points[found] for name, found in names.items() if found}


def read_fiducials(result: Result) -> Fiducials:
    """Read the fiducials. One counts as estimated until the user has moved it."""
    points, guesses = fiducial_points(result), result.json(ESTIMATED_FIDUCIALS)
    return Fiducials(points, tuple(n for n, at in guesses.items() if np.linalg.norm(points[n] - at) < _UNMOVED))


def read_electrodes(result: Result, system: str | None = None) -> dict[str, np.ndarray]:
    """Read positions in RAS mm by name: those of one of the `SYSTEMS`, or `own`. By default `own` if any, or 10-10."""
    require_head_model(result)
    system = system or (OWN if result.has(OWN_ELECTRODES) else "10-10")
    if system == OWN:
        if not result.has(OWN_ELECTRODES):
            raise InputError(f"{result.folder} has no electrodes of yours. Add them with `morphoseg electrodes --fit`.")
        return result.points(OWN_ELECTRODES)
    if system not in SYSTEMS:
        raise InputError(f"There is no system {system!r}. Choose from: {', '.join([*SYSTEMS, OWN])}.")
    points = result.points(ELECTRODES)
    if system == "10-20":
        return {name: points[name] for name in system_names(system) if name in points}
    return result.points(DENSE_ELECTRODES) | points if system == "10-05" else points  # With any edit of the 10-10.


def fitted_to(result: Result, given: Digitised) -> FittedElectrodes:
    """Fit digitised electrodes to a result's head. Raises InputError if they do not fit."""
    return fit_digitised(given, read_skin(result), fiducial_points(result), result.points(DENSE_ELECTRODES))
