"""Which candidate is the central sulcus, and how sure that is. Of the five signs, only the volume is Zuo's."""

from dataclasses import dataclass

import numpy as np

from MorphoSegLogic.anatomy.sulcus.region import FIRST_VOXEL_MM, Region
from MorphoSegLogic.core.arrays import bounding_box
from MorphoSegLogic.core.volume import transform_points
from MorphoSegLogic.deformable.rings import Rings
from MorphoSegLogic.intensity.filters import gauss
from MorphoSegLogic.intensity.resampling import interpolate
from MorphoSegLogic.meshing.mesh import Mesh

# What each sign adds to the log odds. The weights are set from anatomy, not fitted: a confidence is no probability.
_POSITION_WEIGHT, _POSITION_SCALE_MM = 3, 8  # Half a gyrus. The tails are heavy, since a fit can be a gyrus off.
_FULL_VOLUME_ML = 8  # A larger fold is two sulci that have run together, and gains nothing.
_FULL_DEPTH_MM, _DEPTH_SCALE_MM = 18, 5  # The mean depth of a deep central sulcus, and the mm that add 1.
_CONTINUITY_WEIGHT = 4  # The central sulcus is nearly always unbroken; its neighbours seldom are.
_THICKNESS_WEIGHT_PER_MM, _FULL_THICKER_MM = 2.5, 0.8  # The motor cortex is about that much thicker than the sensory.

_BREAK_DEPTH_MM = 4.0  # Where a fold is shallower, the sulcus is interrupted.
# The central sulcus runs from the vertex to the Sylvian fissure: these degrees from the vertical, in a coronal view.
_ARC_DEGREES = np.linspace(10, 80, 29)
_ARC_CENTRE_MM = 10.0  # Above AC: about the centre of the hemisphere's curve.
_VOXEL_STRIDE = 4  # Every fourth voxel is enough for a fold's mean position.

_BANKS_ABOVE_MM, _BANKS_FROM_MM, _BANKS_TO_MM = 10, -75, 25  # From AC, up and forward: around every candidate.
_MID_CORTEX_MM = 1.5  # A vertex lines a fold if the point this far along its normal lies in it.
_FOLD_BLUR_MM, _FOLD_MARGIN_MM = 0.7, 4  # Evens out the fold's voxels for that test.
_BANK_COSINE = 0.4  # A normal that points forward or back by less belongs to a crown or the floor.
_LEAST_BANK_VERTICES = 20  # Fewer give no median worth having.


@dataclass(frozen=True)
class Banks:
    """The white surface around the candidates.

    Attributes:
        points: Its vertices in RAS mm, shape (n, 3).
        normals: Their outward unit normals.
        thickness: The cortex's thickness in mm, shape (n,); 0 where there is none.
    """

    points: np.ndarray
    normals: np.ndarray
    thickness: np.ndarray


@dataclass(frozen=True)
class Evidence:
    """The five signs of one candidate.

    Attributes:
        volume_ml: The volume of its fold.
        front_of_prior_mm: How far it lies in front of the prior's central sulcus; negative behind.
        depth_mm: Its mean depth below the closed white matter, from the vertex to the Sylvian fissure.
        continuity: The longest share of that way which it covers without a break, 0 to 1.
        thicker_in_front_mm: The median thickness of its front bank less that of its back bank.
    """

    volume_ml: float
    front_of_prior_mm: float
    depth_mm: float
    continuity: float
    thicker_in_front_mm: float

    @property
    def log_odds(self) -> float:
        """The log odds that this is the central sulcus, up to a constant."""
        return (
            -_POSITION_WEIGHT * np.log1p((self.front_of_prior_mm / _POSITION_SCALE_MM) ** 2)
            + np.log(min(self.volume_ml, _FULL_VOLUME_ML))
            + min(self.depth_mm, _FULL_DEPTH_MM) / _DEPTH_SCALE_MM
            + _CONTINUITY_WEIGHT * self.continuity
            + _THICKNESS_WEIGHT_PER_MM * np.clip(self.thicker_in_front_mm, -_FULL_THICKER_MM, _FULL_THICKER_MM)
        )


# A middling sulcus half a gyrus from the prior's. It stands for the chance that no candidate is right.
_NONE_OF_THEM = Evidence(volume_ml=5, front_of_prior_mm=8, depth_mm=8, continuity=0.55, thicker_in_front_mm=0)


def banks_of(white: Mesh, thickness: np.ndarray, acpc: np.ndarray) -> Banks:
    """Take the part of a white surface that can line a candidate.

    Args:
        white: One side's white surface in RAS mm.
        thickness: The cortex's thickness in mm, shape (vertices,).
        acpc: The rigid matrix from the world to AC-PC space, shape (4, 4).

    Returns:
        The vertices around the central region, with their normals and thickness.
    """
    _, y, z = transform_points(acpc, white.vertices).T
    near = (z > _BANKS_ABOVE_MM) & (y > _BANKS_FROM_MM) & (y < _BANKS_TO_MM)
    normals = Rings.of(white.faces, len(white.vertices)).normals(white.vertices)
    return Banks(white.vertices[near], normals[near], thickness[near])


def measure_evidence(fold: np.ndarray, region: Region, banks: Banks) -> Evidence:
    """Measure the five signs of a candidate.

    Args:
        fold: Its mask on the region's grid; not empty.
        region: The hemisphere.
        banks: That hemisphere's white surface.

    Returns:
        The signs.
    """
    voxels, depth = np.argwhere(fold), region.depth[fold]
    # The warp lays the prior's sulcus on some sulcus, right or wrong; the affine fit is rougher but is not fooled.
    front = np.mean([region.offsets_from_prior(voxels[::_VOXEL_STRIDE], warped)[0] for warped in (True, False)], axis=0)
    x, _, z = (voxels + FIRST_VOXEL_MM).T
    stretch = np.digitize(np.degrees(np.arctan2(x, z - _ARC_CENTRE_MM)), _ARC_DEGREES)
    profile = np.zeros(len(_ARC_DEGREES) + 1)
    np.maximum.at(profile, stretch, depth)
    profile = profile[1:-1]
    breaks = np.flatnonzero(np.concatenate([[True], profile < _BREAK_DEPTH_MM, [True]]))
    return Evidence(
        volume_ml=len(voxels) / 1000,
        front_of_prior_mm=float(np.average(front, weights=depth[::_VOXEL_STRIDE])),
        depth_mm=float(profile.mean()),
        continuity=float((np.diff(breaks).max() - 1) / len(profile)),
        thicker_in_front_mm=_thickness_contrast(fold, region, banks),
    )


def confidences(evidence: list[Evidence]) -> np.ndarray:
    """Share out the odds among the candidates of one side.

    Args:
        evidence: The signs of each candidate.

    Returns:
        Each one's share, 0 to 1. A share is kept for none of them, so the best of a poor lot is not a sure one.
    """
    log_odds = np.array([found.log_odds for found in (*evidence, _NONE_OF_THEM)])
    odds = np.exp(log_odds - log_odds.max())
    return (odds / odds.sum())[:-1]


def _thickness_contrast(fold: np.ndarray, region: Region, banks: Banks) -> float:
    """The front bank's median thickness less the back bank's, in mm; 0 if either bank is too small."""
    box = bounding_box(fold, _FOLD_MARGIN_MM)
    to_box = np.linalg.inv(region.grid.cropped(box).affine)
    in_cortex = transform_points(to_box, banks.points + _MID_CORTEX_MM * banks.normals)
    lining = (interpolate(gauss(fold[box], _FOLD_BLUR_MM), in_cortex) > 0.5) & (banks.thickness > 0)
    forward = banks.normals @ region.grid.affine[:3, 1]
    front, back = (banks.thickness[lining & (sign * forward > _BANK_COSINE)] for sign in (-1, 1))
    return float(np.median(front) - np.median(back)) if min(len(front), len(back)) > _LEAST_BANK_VERTICES else 0.0
