"""The upper spinal cord and its CSF, followed down from the brainstem as a bright disc in a dark ring."""

import numpy as np
from scipy import ndimage

from MorphoSegLogic import morphology as m
from MorphoSegLogic.anatomy.head.head_prior import load_head_prior
from MorphoSegLogic.anatomy.head.whole.prior_fit import LowerHead
from MorphoSegLogic.core.arrays import bounding_box, uncrop
from MorphoSegLogic.core.volume import transform_points
from MorphoSegLogic.intensity.filters import gauss
from MorphoSegLogic.intensity.resampling import interpolate

# In MNI mm, which scale with the head.
_STEP_MM = 2.0  # Between the slices that are searched.
_REACH_MM = 22  # Across a slice, around the prior's cord: the error of its fit, and the ring.
_DISC_MM, _RING_MM = 3.5, (6.0, 8.0)
_CORD_MM, _WIDEST_CORD_MM = 3.5, 5.5  # Radii. It is flattened, and widens into the medulla.
_CANAL_MM, _WIDEST_CANAL_MM = 7.5, 11.0

_BRIGHTEST = 1.2  # Softness. Fat is no better a cord for being brighter.
_SIDEWAYS = 0.03  # The cost of each mm that the path moves off the prior's course, in units of contrast.
_LEAST_CONTRAST = 0.15  # Of softness, between disc and ring, where the scan still shows the cord.
_FLUID = 0.65  # Softness.
_BLUR_MM = 1.5


def find_spinal_canal(lower: LowerHead) -> tuple[np.ndarray, np.ndarray]:
    """Follow the cord to about the third vertebra, or as far as the scan shows it.

    Args:
        lower: The lower head and the prior on it.

    Returns:
        The masks of the cord, and of the canal that holds it, on the lower head's grid. Both may be empty.
    """
    softness, spacing = lower.softness, lower.spacing
    voxels = np.rint(transform_points(np.linalg.inv(softness.affine), _course(lower))).astype(int)
    voxels = voxels[((voxels >= 0) & (voxels < softness.data.shape)).all(axis=1)]
    line = np.zeros(softness.data.shape, bool)
    line[tuple(voxels.T)] = True
    if not line.any():
        return line, line
    box = bounding_box(line, _WIDEST_CANAL_MM + 3 * _BLUR_MM, spacing)
    away, fluid = m.distance(line[box], spacing) / lower.scale, softness.data[box] < _FLUID
    cord = gauss((away < _CORD_MM) | (away < _WIDEST_CORD_MM) & ~fluid, _BLUR_MM, spacing) > 0.5
    canal = gauss((away < _CANAL_MM) | (away < _WIDEST_CANAL_MM) & fluid, _BLUR_MM, spacing) > 0.5
    return uncrop(cord, box, line.shape), uncrop(canal, box, line.shape)


def _course(lower: LowerHead) -> np.ndarray:
    """Points (n, 3) in RAS mm down the middle of the cord, as far as it can be seen."""
    knots = load_head_prior().cord[::-1]
    heights = np.arange(knots[-1, 2], knots[0, 2], -_STEP_MM)
    expected = np.column_stack([*(np.interp(heights, knots[:, 2], knots[:, axis]) for axis in (0, 1)), heights])
    x, y = np.mgrid[-_REACH_MM : _REACH_MM + 1, -_REACH_MM : _REACH_MM + 1]
    across = np.stack([x, y], axis=-1) @ np.linalg.inv(lower.alignment.to_mni)[:3, :2].T
    points = lower.alignment.points_from_mni(expected)[:, None, None] + across
    indices = transform_points(np.linalg.inv(lower.softness.affine), points)
    within = ((indices >= 0) & (indices <= np.array(lower.shown.shape) - 1)).all(axis=-1)
    slices = np.minimum(interpolate(lower.softness.data, indices), _BRIGHTEST) * within

    radius = np.hypot(x, y)[_REACH_MM - 8 : _REACH_MM + 9, _REACH_MM - 8 : _REACH_MM + 9]
    disc, ring = radius <= _DISC_MM, (radius >= _RING_MM[0]) & (radius <= _RING_MM[1])
    contrast = ndimage.correlate(slices, (disc / disc.sum() - ring / ring.sum())[None], mode="nearest")
    path = _best_path(contrast, start_cost=_SIDEWAYS * np.hypot(x, y) ** 2)
    levels = np.arange(len(heights))
    seen = ndimage.median_filter(contrast[levels, *path], 5, mode="nearest") > _LEAST_CONTRAST
    seen[: len(seen) // 4] |= seen.any() & (slices[levels, *path] > 0)[: len(seen) // 4]  # The medulla is wider.
    return ndimage.gaussian_filter1d(points[levels, *path], 1.5, axis=0, mode="nearest")[np.minimum.accumulate(seen)]


def _best_path(gain: np.ndarray, start_cost: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One pixel in each slice of `gain`, at most one apart from the last, with the greatest sum."""
    step_cost = _SIDEWAYS * np.hypot(*np.mgrid[-1:2, -1:2])
    totals = [gain[0] - start_cost]
    for layer in gain[1:]:
        totals.append(layer + ndimage.grey_dilation(totals[-1], structure=-step_cost, mode="nearest"))
    path = [np.array(np.unravel_index(totals[-1].argmax(), totals[-1].shape))]
    for total in totals[-2::-1]:
        i, j = path[-1]
        around = np.pad(total, 1, constant_values=-np.inf)[i : i + 3, j : j + 3] - step_cost
        path.append(path[-1] + np.unravel_index(around.argmax(), (3, 3)) - 1)
    rows, columns = np.array(path[::-1]).T
    return rows, columns
