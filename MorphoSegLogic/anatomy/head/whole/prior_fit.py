"""Laying the average head over the base of the skull, the face and the neck, which the brain's fit does not reach."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from MorphoSegLogic import morphology as m
from MorphoSegLogic.anatomy.align.alignment import Alignment
from MorphoSegLogic.anatomy.align.prior import HEAD_ORIGIN, load_average_head
from MorphoSegLogic.anatomy.align.working_grid import coarsened
from MorphoSegLogic.anatomy.head.head_prior import Part, load_head_prior
from MorphoSegLogic.anatomy.head.head_scan import HeadScan
from MorphoSegLogic.core.arrays import Box, Spacing, among, bounding_box
from MorphoSegLogic.core.volume import Volume, transform_points
from MorphoSegLogic.deformable.demons import demons
from MorphoSegLogic.intensity.filters import gauss, masked_gauss
from MorphoSegLogic.intensity.levelling import piecewise_linear
from MorphoSegLogic.intensity.resampling import resample

_TOP_Z = 12.0  # MNI mm. The largest frontal sinuses end below it.
_FINE_MM = 3.0
_ROUNDS = ((6.0, 40), (_FINE_MM, 20))  # Each has a grid in mm and its iterations.
_STEP_SIGMA, _FIELD_SIGMA = 1.5, 0.8  # Voxels. The average is blurred, and only a stiff fit to it is right.
_AVERAGE_BLUR_MM = 1.6  # By which the average is less sharp than one head.
_COMPARED = ((0.15, 1.0, 1.8), (0.0, 0.8, 1.0))  # Softness, and what the fit sees of it. Fat differs between scans.
_BESIDE_BLANK_MM = 6.0  # The edge of a defaced or cut scan is no anatomy, nor is its blur.

_ASSUMED_COVER_MM = 6.0  # Of bone and scalp, which the nested model adds where the scan is blank.
_BLURRED_EDGE_MM = 2.0
_SHADING_MM, _SHADING_ROUNDS = 18.0, 4
_LIKE_MUSCLE = (0.55, 1.35)  # Of its local level: brighter than bone, darker than fat.
_DIMMEST_MUSCLE = 0.3  # Of its first guess. In a neck that is dimmer still, only noise is left.


@dataclass(frozen=True)
class LowerHead:
    """The head from the brows down, with the prior fitted to it. All arrays lie on one part of the scan's grid.

    Attributes:
        box: That part.
        softness: The T1 from 0 in air and compact bone to 1 in the muscle nearby, with its affine to RAS mm.
        parts: What the prior expects, by the numbers of `Part`.
        shown: The mask of the head where the scan shows it: neither cut off nor defaced.
        alignment: The fit of the average head.
    """

    box: Box
    softness: Volume
    parts: np.ndarray
    shown: np.ndarray
    alignment: Alignment

    @property
    def spacing(self) -> Spacing:
        """The size of a voxel in mm."""
        return self.softness.spacing

    @property
    def scale(self) -> float:
        """The head's size against the prior's, along one axis."""
        return float(abs(np.linalg.det(self.alignment.to_mni)) ** (-1 / 3))

    def near(self, mm: float, *parts: Part) -> np.ndarray:
        """Give the mask of all within `mm` of where the prior expects any of `parts`."""
        expected = among(self.parts, parts)
        return m.dilation(expected, mm, self.spacing) if mm else expected


def fit_lower_head(scan: HeadScan, head: np.ndarray, to_mni: np.ndarray) -> LowerHead:
    """Fit the average head to a scan by demons.

    Args:
        scan: The T1 and the brain in it.
        head: The mask of the head on the scan's grid, with the air inside it.
        to_mni: The brain's affine fit: a matrix (4, 4) from RAS mm to MNI mm.

    Returns:
        The scan's lower part, and the prior on it.
    """
    average = _average(_FINE_MM)
    box = _box_of(average, np.linalg.inv(to_mni @ scan.t1.affine), head)
    t1, head = scan.t1.cropped(box), head[box]
    from_average = np.linalg.inv(to_mni @ t1.affine) @ average.affine
    # Some scanners blank all that is dark, the sinuses too. But those lie deep in the head.
    blank = (t1.data == 0) & m.dilation(~head, _ASSUMED_COVER_MM, t1.spacing) | ~scan.imaged()[box]
    shown = head & ~m.dilation(blank, _BLURRED_EDGE_MM, t1.spacing)

    def upright(image: np.ndarray, beyond: float) -> np.ndarray:
        return resample(image, from_average, average.data.shape, outside=beyond)

    sharp = upright(t1.data, 0) - scan.air
    muscle = _muscle_level(sharp, upright(shown & (scan.tissues[box] == 0), 0) > 0.5, scan.grey - scan.air)
    softness = (t1.data - np.float32(scan.air)) / resample(
        muscle, np.linalg.inv(from_average), head.shape, outside=None
    )
    weights = ~m.dilation(upright(blank, 1) > 0.5, _BESIDE_BLANK_MM, average.spacing)
    compared = upright(gauss(piecewise_linear(softness, *_COMPARED), _AVERAGE_BLUR_MM, t1.spacing), 0)
    alignment = _fitted(compared, weights, to_mni)
    return LowerHead(box, t1.holding(softness), alignment.pull_labels(load_head_prior().parts, t1), shown, alignment)


def _fitted(head: np.ndarray, weights: np.ndarray, to_mni: np.ndarray) -> Alignment:
    """Demons from coarse to fine; `head` and `weights` lie on the finest grid."""
    grid = _average(_FINE_MM)
    field = np.zeros((3, 1, 1, 1), np.float32)
    for mm, iterations in _ROUNDS:
        average = _average(mm)
        fixed, pull = (
            image if mm == _FINE_MM else coarsened(grid.holding(image), mm).data for image in (head, weights)
        )
        field = 2 * np.stack([resample(part, np.diag([0.5, 0.5, 0.5, 1]), fixed.shape, outside=None) for part in field])
        field = demons(
            fixed, average.data, pull, field, iterations=iterations, step_sigma=_STEP_SIGMA, field_sigma=_FIELD_SIGMA
        )
    return Alignment(to_mni, field, grid.affine)


@cache
def _average(mm: float) -> Volume:
    """The lower part of the average head as the fit sees it, with voxels of `mm`."""
    if mm != _FINE_MM:
        return coarsened(_average(_FINE_MM), mm)
    whole = load_average_head(HEAD_ORIGIN[2])
    top = int((_TOP_Z - HEAD_ORIGIN[2]) / whole.spacing[2]) + 1
    part = coarsened(Volume(whole.data[:, :, :top], whole.affine), mm)
    softness = part.data / _muscle_level(part.data, part.data > 0, float(np.median(part.data[part.data > 0.3])))
    return part.holding(piecewise_linear(softness, *_COMPARED))


def _muscle_level(image: np.ndarray, tissue: np.ndarray, guess: float) -> np.ndarray:
    """The commonest brightness of soft tissue near each voxel. The brain's gain field says little of face and neck."""
    few, tissue = image[::2, ::2, ::2], tissue[::2, ::2, ::2]
    level = np.full(few.shape, guess, np.float32)
    for _ in range(_SHADING_ROUNDS):
        alike = tissue & (few > _LIKE_MUSCLE[0] * level) & (few < _LIKE_MUSCLE[1] * level)
        # A faint pull to the last level keeps it where no such tissue is near.
        level = masked_gauss(np.where(alike, few, level), alike + np.float32(1e-3), _SHADING_MM / (2 * _FINE_MM))
        level = level.clip(_DIMMEST_MUSCLE * guess)
    return resample(level, np.diag([0.5, 0.5, 0.5, 1]), image.shape, outside=None)


def _box_of(average: Volume, mni_to_index: np.ndarray, head: np.ndarray) -> Box:
    """The part of the scan's grid that holds all of the head which the average covers."""
    inside = transform_points(mni_to_index @ average.affine, np.argwhere(average.data[::2, ::2, ::2] > 0) * 2)
    sides = zip(bounding_box(head), inside.min(axis=0), inside.max(axis=0), strict=True)
    x, y, z = (slice(max(own.start, int(first) - 10), min(own.stop, int(last) + 10)) for own, first, last in sides)
    return x, y, z
