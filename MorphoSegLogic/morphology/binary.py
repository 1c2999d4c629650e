"""Binary morphology with a ball whose radius is in mm, as thresholds of the Euclidean distance (Wolters 2025).

The edge of the array is not background: an object that it cuts is not eroded from there.
"""

import numpy as np

from MorphoSegLogic.morphology.arrays import UNIT, Spacing, as_mask, as_spacing, bounding_box, uncrop
from MorphoSegLogic.morphology.distances import squared_distance_within


def dilation(mask: np.ndarray, radius: float, spacing: Spacing = UNIT) -> np.ndarray:
    """All voxels within `radius` of `mask`."""
    mask, spacing = _checked(mask, radius, spacing)
    box = bounding_box(mask, radius, spacing)
    return uncrop(_within(mask[box], radius, spacing), box, mask.shape)


def erosion(mask: np.ndarray, radius: float, spacing: Spacing = UNIT) -> np.ndarray:
    """The voxels of `mask` that are more than `radius` from the background."""
    mask, spacing = _checked(mask, radius, spacing)
    box = bounding_box(mask, 1)
    return uncrop(~_within(~mask[box], radius, spacing), box, mask.shape)


def opening(mask: np.ndarray, radius: float, spacing: Spacing = UNIT) -> np.ndarray:
    """`mask` without the parts that the ball does not fit into."""
    return dilation(erosion(mask, radius, spacing), radius, spacing)


def closing(mask: np.ndarray, radius: float, spacing: Spacing = UNIT) -> np.ndarray:
    """`mask` with the gaps that the ball does not fit into. The ball may reach beyond the array."""
    mask, spacing = _checked(mask, radius, spacing)
    box = bounding_box(mask)
    margins = [int(radius / step) + 1 for step in spacing]
    padded = np.pad(mask[box], [(margin, margin) for margin in margins])
    closed = ~_within(~_within(padded, radius, spacing), radius, spacing)
    return uncrop(closed[tuple(slice(margin, -margin) for margin in margins)], box, mask.shape)


def smoothing(mask: np.ndarray, radius: float, spacing: Spacing = UNIT) -> np.ndarray:
    """A closing, then an opening."""
    return opening(closing(mask, radius, spacing), radius, spacing)


def border(mask: np.ndarray) -> np.ndarray:
    """The voxels of `mask` that share a face with the background or with the outside of the array."""
    padded = np.pad(as_mask(mask), 1)
    core = slice(1, -1)
    inner = padded[:-2, core, core] & padded[2:, core, core] & padded[core, :-2, core] & padded[core, 2:, core]
    return padded[core, core, core] & ~(inner & padded[core, core, :-2] & padded[core, core, 2:])


def _checked(mask: np.ndarray, radius: float, spacing: Spacing) -> tuple[np.ndarray, Spacing]:
    if not 0 <= radius < np.inf:
        raise ValueError(f"The radius must be 0 mm or more, not {radius}.")
    return as_mask(mask), as_spacing(spacing)


def _within(mask: np.ndarray, radius: float, spacing: Spacing) -> np.ndarray:
    # The tolerance keeps voxels at exactly the radius, whatever the rounding of the spacing.
    return squared_distance_within(np.ascontiguousarray(mask), radius, spacing) <= np.float32(radius**2 * 1.0001)
