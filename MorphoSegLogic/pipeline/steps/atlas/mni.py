"""The step of `atlas` that writes the warp to and from MNI space."""

import numpy as np

from MorphoSegLogic.anatomy.atlas.mni_warp import whole_head_warp
from MorphoSegLogic.core.volume import transform_points
from MorphoSegLogic.formats.warps import encode_warp
from MorphoSegLogic.pipeline.engine.job import Job, StepCode
from MorphoSegLogic.spec.stages.atlas import AtlasParameters
from MorphoSegLogic.spec.stages.places import FROM_MNI, MNI_STEP, TO_MNI
from MorphoSegLogic.spec.stages.structures import FINE_ALIGNMENT
from MorphoSegLogic.spec.stages.tissues import BRAIN_MASK

_MOST_ROUND_TRIP = 0.2  # mm
_EVERY = 4  # The round trip is made from every such voxel of the brain.
_CURE = f"Delete {TO_MNI.path} and {FROM_MNI.path} if you changed them, and run again with --resume."


def write_warps(job: Job, parameters: AtlasParameters) -> None:
    """Write the warp in both directions."""
    warp = whole_head_warp(job.alignment(FINE_ALIGNMENT))
    job.write_bytes(FROM_MNI, encode_warp(warp.affine, warp.spline))
    job.write_bytes(TO_MNI, encode_warp(warp.affine, warp.spline, inverse=True))


def verify_warps(job: Job, parameters: AtlasParameters) -> None:
    """Check that the warp does not fold, and that the one file undoes the other."""
    there, back, brain = job.warp(TO_MNI), job.warp(FROM_MNI), job.mask(BRAIN_MASK)
    least = back.spline.volume_change(back.spline.probes()).min(initial=1)
    found = f"no volume shrinks to under {least:.1%}" if least > 0 else "it folds"
    job.check("mni_unfolded", "The warp to MNI space folds nowhere.", least > 0, found, _CURE)
    points = transform_points(brain.affine, _EVERY * np.argwhere(brain.data[::_EVERY, ::_EVERY, ::_EVERY]))
    error = np.linalg.norm(back.from_mni(there.to_mni(points)) - points, axis=1).max(initial=0)
    claim = f"A point of the brain comes back from MNI space to within {_MOST_ROUND_TRIP:g} mm."
    job.check("mni_round_trip", claim, error < _MOST_ROUND_TRIP, f"at most {error:.4f} mm", _CURE)


STEPS = {MNI_STEP: StepCode(write_warps, verify_warps)}
