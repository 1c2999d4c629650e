"""The steps of `align`."""

import numpy as np

from MorphoSegLogic.anatomy.landmarks import NAMES, acpc_frame, find_landmarks
from MorphoSegLogic.anatomy.prior_warp import warp_to_head
from MorphoSegLogic.anatomy.volume import transform_points
from MorphoSegLogic.formats.transforms import encode_transform
from MorphoSegLogic.pipeline.job import Job
from MorphoSegLogic.pipeline.screening import screen
from MorphoSegLogic.spec.concerns import Concern
from MorphoSegLogic.spec.errors import InputError
from MorphoSegLogic.spec.stages.align import ACPC_TRANSFORM, ALIGNMENT, LANDMARKS, T1, AlignParameters

_FAINT_COMMISSURE = 0.5


def fit(job: Job, parameters: AlignParameters) -> None:
    t1 = job.volume(T1)
    to_mni, correlation, doubt = screen(t1, parameters)
    if doubt:
        job.warn(Concern.POOR_MATCH, doubt)
    job.write_arrays(ALIGNMENT, warp_to_head(t1, to_mni, parameters.warp_smoothness).to_arrays())
    job.measure("prior_correlation", round(correlation, 3))


def landmarks(job: Job, parameters: AlignParameters) -> None:
    points, correlation = find_landmarks(job.volume(T1), job.alignment(ALIGNMENT))
    job.write_points(LANDMARKS, points)
    if correlation < _FAINT_COMMISSURE:
        job.warn(
            Concern.FAINT_COMMISSURES,
            "AC or PC is hard to see in this scan. Look at both on the midsagittal slice, and move them if need be.",
        )


def verify_landmarks(job: Job, parameters: AlignParameters) -> None:
    points, path = job.points(LANDMARKS), job.path(LANDMARKS)
    if missing := [name for name in NAMES if name not in points]:
        raise InputError(f"{path} lacks the point {missing[0]}. Place it under that name, or delete the file.")
    to_head = job.alignment(ALIGNMENT).head_frame
    ac, pc, msp = (transform_points(to_head, points[name]) for name in NAMES)
    length, normal = np.linalg.norm(ac - pc), np.cross(ac - pc, msp - pc)
    if not (np.linalg.norm(ac) < 20 and 12 < length < 45 and (ac - pc)[1] > 0.8 * length):
        raise InputError(
            f"AC and PC in {path} do not lie as they do in a head: AC is about 26 mm in front of PC. Move them."
        )
    if not abs(normal[0]) > max(5 * length, 0.9 * np.linalg.norm(normal)):
        raise InputError(
            f"MSP in {path} does not span the midsagittal plane. Put it in the fissure, well above AC and PC."
        )
    job.measure("ac_pc_distance_mm", round(length, 1))


def acpc(job: Job, parameters: AlignParameters) -> None:
    frame = acpc_frame(job.points(LANDMARKS), job.alignment(ALIGNMENT).head_frame)
    job.write_bytes(ACPC_TRANSFORM, encode_transform(frame))
