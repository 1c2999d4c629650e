"""Judging whether an image is a T1 of a head.

The test is one of anatomy: where the prior fits, white matter outshines the cortex next to it, whatever the shading,
the noise in the air, or contrast agent in the vessels. Only an image that fails it is searched for the cause.
"""

import numpy as np

from MorphoSegLogic.anatomy.align.fit_evidence import Likeness
from MorphoSegLogic.anatomy.align.placement import Placer
from MorphoSegLogic.core.volume import Volume

_THINNEST_MM = 60  # Half a small brain.
_MOST_LABELS = 16  # An image with no more values is a label map.
_T1_BRIGHT_CORTEX, _FLAIR_BRIGHT_CORTEX = 0.35, 0.55  # Shares of the cortex that outshine white matter.
_HEAD_CORRELATION = 0.45  # A fit with this much lies on a brain, whatever its contrast.
_CLEARLY_BETTER = 0.1  # In the score of a fit.
_FLAT_SHARE = 0.6  # Of neighbours that are equal in a label map.
_CT_SOFT_RANGE, _CT_SOFT_SHARE = 0.06, 0.5  # In a CT, counted from air, half the head lies within 6 % of water,
_CT_BONE, _CT_BONE_SHARE = 1.3, 0.03  # and its bone far above.
_T2_LEVELS, _AS_T1 = (0.3, 0.75, 1.15, 2.0), (0, 1, 0.75, 0.25)  # Air, white, grey and CSF; the first of the median.
_LEAST_COHERENCE = 0.015  # Between voxels 4 mm apart. A small head in bright noise has 0.05, and noise alone 0.005.
_GIVE = "Give a T1-weighted MRI of the whole head."
_MASK = f"The image is a mask or a label map, not a scan. {_GIVE}"


def fault_at_a_glance(image: Volume) -> str | None:
    """Say in a sentence for the user why no prior can be fitted to `image`; None if no fault is plain."""
    thinnest = min(np.multiply(image.data.shape, image.spacing))
    if thinnest < _THINNEST_MM:
        return f"The image is only {thinnest:.3g} mm thick, so it holds no whole head. {_GIVE}"
    if image.data.min() == image.data.max():
        return f"The image is empty: all its voxels have one value. {_GIVE}"
    coarse = image.data[::4, ::4, ::4]
    if len(np.unique(coarse)) <= _MOST_LABELS:
        return _MASK
    if not np.corrcoef(coarse[:, 1:].ravel(), coarse[:, :-1].ravel())[0, 1] > _LEAST_COHERENCE:
        return f"The image holds only noise. {_GIVE}"
    return None


def other_kind_of_image(image: Volume, found: Likeness) -> str | None:
    """Say what an image is in place of a T1: a mask, a CT, a FLAIR, a T2 or a PD.

    Args:
        image: The scan on the working grid.
        found: The best fit of the prior to it.

    Returns:
        A sentence for the user; None if it is a T1, or if its kind cannot be told.
    """
    if found.is_good and found.bright_cortex < _T1_BRIGHT_CORTEX:
        return None
    if _is_piecewise_constant(image.data):
        return _MASK
    if _has_the_histogram_of_ct(image.data):
        return f"The image looks like a CT: the bone is bright and the brain is flat. {_GIVE}"
    if found.correlation > _HEAD_CORRELATION and found.bright_cortex > _FLAIR_BRIGHT_CORTEX:
        kind = "FLAIR" if found.has_dark_ventricles else "PD or T2"
        return f"The image looks like a {kind}: its cortex is brighter than its white matter. {_GIVE}"
    darkened = Placer(_with_fluid_darkened(image)).upright()
    if darkened.is_good and darkened.score > found.score + _CLEARLY_BETTER:
        return f"The image looks like a T2 or PD: its CSF is brighter than its white matter. {_GIVE}"
    return None


def _tissue(data: np.ndarray) -> np.ndarray:
    coarse = data[::3, ::3, ::3]
    return coarse[coarse > 0.5 * coarse.mean()]


def _is_piecewise_constant(data: np.ndarray) -> bool:
    here, beside = data[::3, :-1:3, ::3], data[::3, 1::3, ::3]
    inside = here > 0.02 * data.max()
    return bool(inside.any() and np.mean(np.abs(here - beside)[inside] < 1e-3 * here[inside]) > _FLAT_SHARE)


def _has_the_histogram_of_ct(data: np.ndarray) -> bool:
    tissue = _tissue(data)
    ratios = tissue / np.median(tissue)
    soft, bone = np.mean(np.abs(ratios - 1) < _CT_SOFT_RANGE), np.mean(ratios > _CT_BONE)
    return bool(soft > _CT_SOFT_SHARE and bone > _CT_BONE_SHARE)


def _with_fluid_darkened(image: Volume) -> Volume:
    """What would be a T1 if `image` were a T2."""
    levels = np.median(_tissue(image.data)) * np.array(_T2_LEVELS)
    return image.holding(np.interp(image.data, levels, _AS_T1).astype(np.float32))
