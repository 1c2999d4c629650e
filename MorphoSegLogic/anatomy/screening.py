"""Judging whether an image is a T1 of a head.

The test is one of anatomy: where the prior fits, white matter outshines the cortex next to it, whatever the shading,
the noise in the air, or contrast agent in the vessels. Only an image that fails it is searched for the cause.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.spatial import KDTree

from MorphoSegLogic import morphology as m
from MorphoSegLogic.anatomy.prior import load_prior
from MorphoSegLogic.anatomy.prior_affine import fit_affinely
from MorphoSegLogic.anatomy.volume import Volume, transform_points
from MorphoSegLogic.intensity.resampling import sample
from MorphoSegLogic.morphology.arrays import among
from MorphoSegLogic.spec.labels import CORTEX, LATERAL_VENTRICLE, WHITE

_THINNEST_MM = 60
_MOST_LABELS = 16
_GIVE = "Give a T1-weighted MRI of the whole head."
_MASK = f"The image is a mask or a label map, not a scan. {_GIVE}"


@dataclass(frozen=True)
class Likeness:
    """How much a head looks like the prior. `cortex` and `ventricles` are samples over the white matter nearby."""

    correlation: float
    scales: np.ndarray
    cortex: np.ndarray
    ventricles: np.ndarray

    @classmethod
    def of(cls, image: Volume, to_mni: np.ndarray, correlation: float) -> "Likeness":
        to_index = np.linalg.pinv(to_mni @ image.affine)
        points, probes = _probes()
        white = sample(image.data, transform_points(to_index, points))
        cortex, ventricles = (
            sample(image.data, transform_points(to_index, places)) / np.median(white[near], axis=1).clip(1e-20)
            for places, near in probes
        )
        return cls(correlation, np.linalg.svd(to_mni[:3, :3], compute_uv=False), cortex, ventricles)

    @property
    def bright_cortex(self) -> float:
        """The share of cortex that outshines white matter: up to 0.13 in T1s, 0.5 by chance, over 0.6 in FLAIR."""
        return float(np.mean(self.cortex > 1))

    @property
    def is_placed(self) -> bool:
        return self.correlation > 0.4 and self.scales.min() > 0.7 and self.scales.max() < 1.9

    @property
    def has_dark_ventricles(self) -> bool:
        return bool(np.quantile(self.ventricles, 0.25) < 0.9)

    @property
    def is_possible(self) -> bool:
        has_contrast = self.has_dark_ventricles or np.quantile(self.cortex, 0.25) < 0.9
        return bool(self.is_placed and self.bright_cortex < 0.4 and has_contrast)

    @property
    def is_convincing(self) -> bool:
        return self.is_possible and self.correlation > 0.55 and self.bright_cortex < 0.2


def fault_at_a_glance(image: Volume) -> str | None:
    """Why no prior can be fitted to `image`, if that is plain."""
    thinnest = min(np.multiply(image.data.shape, image.spacing))
    if thinnest < _THINNEST_MM:
        return f"The image is only {thinnest:.3g} mm thick, so it holds no whole head. {_GIVE}"
    if image.data.min() == image.data.max():
        return f"The image is empty: all its voxels have one value. {_GIVE}"
    coarse = image.data[::4, ::4, ::4]
    if len(np.unique(coarse)) <= _MOST_LABELS:
        return _MASK
    if not np.corrcoef(coarse[:, 1:].ravel(), coarse[:, :-1].ravel())[0, 1] > 0.1:
        return f"The image holds only noise. {_GIVE}"
    return None


def fault_after_fitting(image: Volume, found: Likeness) -> str | None:
    """Why `image` is no T1 of a head, if it is none."""
    if found.is_convincing:
        return None
    if not found.is_possible:
        if _is_piecewise_constant(image.data):
            return _MASK
        if _has_the_histogram_of_ct(image.data):
            return f"The image looks like a CT: the bone is bright and the brain is flat. {_GIVE}"
        if found.is_placed and found.correlation > 0.55 and found.bright_cortex > 0.5:
            kind = "FLAIR" if found.has_dark_ventricles else "PD or T2"
            return f"The image looks like a {kind}: its cortex is brighter than its white matter. {_GIVE}"
        if _likeness(_with_fluid_darkened(image)).is_convincing:
            return f"The image looks like a T2 or PD: its CSF is brighter than its white matter. {_GIVE}"
    for axis, how in ((1, "back to front"), (2, "upside down")):
        turned = _likeness(image.holding(np.ascontiguousarray(np.flip(image.data, axis))))
        if turned.is_convincing and turned.correlation > found.correlation + 0.1:
            return f"The head fits far better {how}, so the image's orientation is wrong. Correct the orientation."
    if found.is_possible:
        return None
    return (
        "No head with the contrast of a T1 was found in the image. It may be a T2, FLAIR or CT, show another part of "
        f"the body, or have a wrong orientation or voxel size. {_GIVE}"
    )


def _likeness(image: Volume) -> Likeness:
    return Likeness.of(image, *fit_affinely(image))


@cache
def _probes() -> tuple[np.ndarray, list[tuple[np.ndarray, np.ndarray]]]:
    """MNI points deep in white matter; then those of cortex and ventricles, each with its 40 nearest of the first."""
    prior = load_prior().labels
    labels = prior.data[::2, ::2, ::2]

    def points(kinds: tuple[int, ...], depth: float) -> np.ndarray:
        inside = among(labels, kinds)
        return transform_points(prior.affine, 2 * np.argwhere(m.erosion(inside, depth, (2, 2, 2)) if depth else inside))

    white = points(WHITE, 4)
    tree = KDTree(white)
    return white, [(some, tree.query(some, 40)[1]) for some in (points(CORTEX, 0)[::29], points(LATERAL_VENTRICLE, 2))]


def _tissue(data: np.ndarray) -> np.ndarray:
    coarse = data[::3, ::3, ::3]
    return coarse[coarse > 0.5 * coarse.mean()]


def _is_piecewise_constant(data: np.ndarray) -> bool:
    here, beside = data[::3, :-1:3, ::3], data[::3, 1::3, ::3]
    inside = here > 0.02 * data.max()
    return bool(inside.any() and np.mean(np.abs(here - beside)[inside] < 1e-3 * here[inside]) > 0.6)


def _has_the_histogram_of_ct(data: np.ndarray) -> bool:
    """From air, all soft tissue lies within a tenth of water, and bone far above."""
    tissue = _tissue(data)
    ratios = tissue / np.median(tissue)
    return bool(np.mean(np.abs(ratios - 1) < 0.06) > 0.5 and np.mean(ratios > 1.3) > 0.03)


def _with_fluid_darkened(image: Volume) -> Volume:
    """What would be a T1 if `image` were a T2."""
    levels = np.median(_tissue(image.data)) * np.array([0.3, 0.75, 1.15, 2.0])
    return image.holding(np.interp(image.data, levels, [0, 1, 0.75, 0.25]).astype(np.float32))
