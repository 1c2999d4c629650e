"""The steps of `atlas` that place fiducials and electrodes. Without a head model they write nothing."""

import numpy as np

from MorphoSegLogic.anatomy.atlas.fiducials import find_fiducials, misplaced
from MorphoSegLogic.anatomy.atlas.ten_twenty import measure_cap
from MorphoSegLogic.formats.markups import encode_markups
from MorphoSegLogic.pipeline.engine.job import Job, StepCode
from MorphoSegLogic.pipeline.store.place_files import fiducial_points, fitted_to, read_fiducials, read_skin
from MorphoSegLogic.spec import given
from MorphoSegLogic.spec.declarations import ResultFile
from MorphoSegLogic.spec.electrodes import ESTIMATED, Digitised, system_names
from MorphoSegLogic.spec.errors import InputError
from MorphoSegLogic.spec.stages.atlas import AtlasParameters
from MorphoSegLogic.spec.stages.head import HEAD_LABELS
from MorphoSegLogic.spec.stages.places import (
    DENSE_ELECTRODES,
    ELECTRODES,
    ELECTRODES_STEP,
    ESTIMATED_FIDUCIALS,
    FIDUCIALS,
    FIDUCIALS_STEP,
    FROM_MNI,
    OWN_ELECTRODES,
    OWN_ELECTRODES_STEP,
)
from MorphoSegLogic.spec.stages.tissues import T1_CORRECTED
from MorphoSegLogic.spec.warning_codes import WarningCode

_ON_SKIN = 1.0  # mm


def place_fiducials(job: Job, parameters: AtlasParameters) -> None:
    """Find nasion, inion and the preauricular points, and note which of them the scan does not show."""
    if not job.has(HEAD_LABELS):
        return
    found = find_fiducials(read_skin(job), job.volume(T1_CORRECTED), job.warp(FROM_MNI))
    job.write_bytes(FIDUCIALS, encode_markups(found.points, descriptions=dict.fromkeys(found.estimated, ESTIMATED)))
    job.write_json(ESTIMATED_FIDUCIALS, {name: found.points[name].round(3).tolist() for name in found.estimated})


def verify_fiducials(job: Job, parameters: AtlasParameters) -> None:
    """Report which fiducials are estimated. Raises `InputError` if an edited one is missing or far from its place."""
    if not job.has(HEAD_LABELS):
        return
    fiducials = read_fiducials(job)
    for name, mm in misplaced(fiducials.points, job.warp(FROM_MNI)).items():
        raise InputError(
            f"{name} in {job.path(FIDUCIALS)} lies {mm:.0f} mm from where a head has it. Move it back, see that LPA "
            "is on the patient's left, or delete the file."
        )
    job.measure("estimated_fiducials", fiducials.estimated)


def place_electrodes(job: Job, parameters: AtlasParameters) -> None:
    """Measure the standard positions from the fiducials, which the user may have moved."""
    if not job.has(HEAD_LABELS):
        return
    cap = measure_cap(read_skin(job), fiducial_points(job))
    job.write_points(DENSE_ELECTRODES, cap.positions)
    job.write_points(ELECTRODES, {name: cap.positions[name] for name in system_names("10-10")})
    job.measure("nasion_to_inion_mm", round(cap.nasion_to_inion))
    job.measure("ear_to_ear_mm", round(cap.ear_to_ear))
    job.measure("head_circumference_mm", round(cap.circumference))


def verify_electrodes(job: Job, parameters: AtlasParameters) -> None:
    """Check that the standard positions lie on the skin."""
    if job.has(HEAD_LABELS):
        job.check("electrodes_on_skin", "The electrodes lie on the skin.", *_on_skin(job, ELECTRODES, DENSE_ELECTRODES))


def fit_own(job: Job, parameters: AtlasParameters) -> None:
    """Fit the user's digitised electrodes, if there are any. Raises `InputError` if they no longer fit."""
    if not (job.has(given.ELECTRODES) and job.has(HEAD_LABELS)):
        return
    try:
        digitised = Digitised(**job.json(given.ELECTRODES))
    except TypeError as error:
        raise InputError(f"{job.path(given.ELECTRODES)} is damaged. Delete it, and fit your file again.") from error
    try:
        fitted = fitted_to(job, digitised)
    except InputError as error:
        raise InputError(f"{error} Or undo your edit, or remove your electrodes from the result.") from None
    job.write_points(OWN_ELECTRODES, fitted.positions)
    misfits = list(fitted.misfits.values())
    facts = {"file": digitised.source, "count": len(misfits), "unit": fitted.unit, "fitted_by": fitted.method}
    facts |= {"mean_misfit_mm": round(np.mean(misfits), 1), "greatest_misfit_mm": round(max(misfits), 1)}
    job.measure("own_electrodes", facts | {"without_position": digitised.unplaced})
    guessed = [name for name in read_fiducials(job).estimated if name in digitised.fiducials]
    if guessed and fitted.method == "fiducials":
        job.warn(
            WarningCode.FIT_BY_ESTIMATED_FIDUCIALS,
            f"Your electrodes were fitted by {' and '.join(guessed)}, which the scan does not show and which came "
            "from the prior. The cap may be turned by some mm. Move the fiducials if you know better.",
        )


def verify_own(job: Job, parameters: AtlasParameters) -> None:
    """Check that the user's electrodes lie on the skin."""
    if job.has(OWN_ELECTRODES) and job.has(HEAD_LABELS):
        job.check("own_electrodes_on_skin", "Your electrodes lie on the skin.", *_on_skin(job, OWN_ELECTRODES))


def _on_skin(job: Job, *files: ResultFile) -> tuple[bool, str, str]:
    """Whether the files' points lie on the skin, what was found, and the cure."""
    named = [(file, name, point) for file in files for name, point in job.points(file).items()]
    points = np.array([point for _, _, point in named]).reshape(-1, 3)
    if not len(points) or not np.isfinite(points).all():
        return False, "there are none, or one has no place", f"Delete {files[0].path}, and run again with --resume."
    off = np.linalg.norm(read_skin(job).nearest(points) - points, axis=1)
    file, name, _ = named[off.argmax()]
    if off.max() <= _ON_SKIN:
        return True, f"all within {_ON_SKIN:g} mm", ""
    cure = f"Move it onto the skin or delete {file.path}, and run again with --resume."
    return False, f"{name} is {off.max():.1f} mm off", cure


STEPS = {
    FIDUCIALS_STEP: StepCode(place_fiducials, verify_fiducials),
    ELECTRODES_STEP: StepCode(place_electrodes, verify_electrodes),
    OWN_ELECTRODES_STEP: StepCode(fit_own, verify_own),
}
