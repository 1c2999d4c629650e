"""Second opinions on masks, from the prior. They catch bad edits and masks of another scan too."""

import numpy as np

from MorphoSegLogic import morphology as m
from MorphoSegLogic.anatomy.align.alignment import Alignment
from MorphoSegLogic.anatomy.align.prior import load_prior
from MorphoSegLogic.core.arrays import bounding_box
from MorphoSegLogic.core.volume import Volume, transform_points

_STRIDE = 3  # Voxels.
_SURELY_BRAIN_MM = 5.0  # Under the prior's surface.
_SURELY_NOT_BRAIN_MM = 8.0  # Over it.
_LARGEST_LESION = 0.4  # Of the brain: most of a hemisphere.
_LEAST_INSIDE = 0.5  # Of a lesion. A meningioma may grow through the skull.


def mask_against_prior(mask: Volume, alignment: Alignment) -> tuple[Volume, Volume]:
    """Compare a brain mask with the prior's brain.

    Args:
        mask: The brain mask, boolean, on the working grid.
        alignment: The stiff fit of the prior.

    Returns:
        Two masks on a coarser grid: what `mask` lacks of what is surely brain, and what it has of what surely is not.
    """
    coarse = Volume(mask.data[::_STRIDE, ::_STRIDE, ::_STRIDE], mask.affine @ np.diag([_STRIDE, _STRIDE, _STRIDE, 1]))
    expected = alignment.pull_labels(load_prior().labels, coarse) > 0
    box = bounding_box(expected | coarse.data, 1)
    expected, found = expected[box], coarse.data[box]
    lacking = m.erosion(expected, _SURELY_BRAIN_MM, coarse.spacing) & ~found
    extra = found & ~m.dilation(expected, _SURELY_NOT_BRAIN_MM, coarse.spacing)
    return coarse.cropped(box).holding(lacking), coarse.cropped(box).holding(extra)


def middle_of(mask: Volume) -> np.ndarray:
    """Give a place to show for a boolean `mask` that is not empty: the world mm of a voxel amid its largest piece."""
    part = mask.cropped(bounding_box(mask.data))
    points = transform_points(part.affine, np.argwhere(m.largest_component(part.data)))
    return points[np.linalg.norm(points - points.mean(axis=0), axis=1).argmin()]


def fault_of_lesion(lesion: Volume, alignment: Alignment) -> str | None:
    """Say why a mask cannot be a lesion of this brain.

    Args:
        lesion: The boolean mask on the working grid.
        alignment: The stiff fit of the prior.

    Returns:
        A sentence for the user, or None if the mask may be one.
    """
    if not lesion.data.any():
        return "The lesion's mask has no voxel in the scan."
    prior, ml = load_prior().labels, np.count_nonzero(lesion.data) * lesion.voxel_ml
    brain_ml = np.count_nonzero(prior.data) * prior.voxel_ml / abs(np.linalg.det(alignment.to_mni))
    if ml > _LARGEST_LESION * brain_ml:
        return f"The lesion's mask holds {ml:.0f} ml, which is too much of a brain of about {brain_ml:.0f} ml."
    part = lesion.cropped(bounding_box(lesion.data, _SURELY_NOT_BRAIN_MM, lesion.spacing))
    near_brain = m.dilation(alignment.pull_labels(prior, part) > 0, _SURELY_NOT_BRAIN_MM, part.spacing)
    if (inside := near_brain[part.data].mean()) < _LEAST_INSIDE:
        return f"Of the lesion's mask, {1 - inside:.0%} lies outside the brain."
    return None
