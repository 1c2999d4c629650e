"""Which candidate is the central sulcus, and how sure that is."""

from dataclasses import dataclass

import numpy as np

from MorphoSegLogic.anatomy.sulcus.region import FIRST, Region
from MorphoSegLogic.core.arrays import bounding_box
from MorphoSegLogic.core.volume import transform_points
from MorphoSegLogic.intensity.filters import gauss
from MorphoSegLogic.intensity.resampling import sample

_DEEP_MM = 4.0
# The central sulcus runs from the vertex to the Sylvian fissure: these degrees, seen from a point above AC.
_ARC = np.linspace(10, 80, 29)
_ARC_CENTRE_Z = 10.0


@dataclass(frozen=True)
class Banks:
    """The white surface's vertices in the world, with their outward normals and the cortex's thickness."""

    points: np.ndarray
    normals: np.ndarray
    thickness: np.ndarray


@dataclass(frozen=True)
class Evidence:
    """`continuity` is the share of the way from vertex to Sylvian fissure that the fold covers without a break."""

    volume_ml: float
    front_of_prior_mm: float
    depth_mm: float
    continuity: float
    thicker_in_front_mm: float

    @property
    def merit(self) -> float:
        """Log odds, up to a constant. The weights are set from anatomy, not fitted: a confidence is no probability."""
        return (
            -3 * np.log1p((self.front_of_prior_mm / 8) ** 2)
            + np.log(min(self.volume_ml, 8))
            + min(self.depth_mm, 18) / 5
            + 4 * self.continuity
            + 2.5 * np.clip(self.thicker_in_front_mm, -0.8, 0.8)
        )


def weigh(fold: np.ndarray, region: Region, banks: Banks) -> Evidence:
    voxels, depth = np.argwhere(fold), region.depth[fold]
    # The warp lays the prior's sulcus on some sulcus, right or wrong; the affine fit is rougher but is not fooled.
    front = np.mean([region.beside_prior(voxels[::4], warped)[0] for warped in (True, False)], axis=0)
    x, _, z = (voxels + FIRST).T
    stretch = np.digitize(np.degrees(np.arctan2(x, z - _ARC_CENTRE_Z)), _ARC)
    profile = np.zeros(len(_ARC) + 1)
    np.maximum.at(profile, stretch, depth)
    profile = profile[1:-1]
    breaks = np.flatnonzero(np.concatenate([[True], profile < _DEEP_MM, [True]]))
    return Evidence(
        volume_ml=len(voxels) / 1000,
        front_of_prior_mm=float(np.average(front, weights=depth[::4])),
        depth_mm=float(profile.mean()),
        continuity=float((np.diff(breaks).max() - 1) / len(profile)),
        thicker_in_front_mm=_thickness_contrast(fold, region, banks),
    )


def confidences(evidence: list[Evidence]) -> np.ndarray:
    """Each candidate's share of the odds. One share is kept for none of them, so a poor best is not a sure one."""
    none_of_them = Evidence(volume_ml=5, front_of_prior_mm=8, depth_mm=8, continuity=0.55, thicker_in_front_mm=0)
    merits = np.array([found.merit for found in (*evidence, none_of_them)])
    odds = np.exp(merits - merits.max())
    return (odds / odds.sum())[:-1]


def _thickness_contrast(fold: np.ndarray, region: Region, banks: Banks) -> float:
    """The motor cortex on the front bank is about half as thick again as the sensory cortex that faces it."""
    box = bounding_box(fold, 4)
    to_box = np.linalg.inv(region.grid.cropped(box).affine)
    facing = sample(gauss(fold[box], 0.7), transform_points(to_box, banks.points + 1.5 * banks.normals)) > 0.5
    forward = banks.normals @ region.grid.affine[:3, 1]
    front, back = (banks.thickness[facing & (sign * forward > 0.4) & (banks.thickness > 0)] for sign in (-1, 1))
    return float(np.median(front) - np.median(back)) if min(len(front), len(back)) > 20 else 0.0
