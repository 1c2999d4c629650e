"""Where a custom tissue opens the skull."""

import numpy as np

from MorphoSegLogic.anatomy.head.compartments import BONE, INSIDE
from MorphoSegLogic.core.arrays import Spacing, among, bounding_box
from MorphoSegLogic.core.volume import Volume
from MorphoSegLogic.morphology import components
from MorphoSegLogic.spec.labels import Head


def opening_area(mask: np.ndarray, labels: Volume) -> float:
    """Measure how wide a way through the skull a mask would make, if it took the place of the bone.

    Args:
        mask: On the grid of the labels.
        labels: A head with a closed skull, by SimNIBS's numbers.

    Returns:
        In mm²: the shadow of the narrower end of each way, summed. 0 if the skull stays closed.
    """
    box = bounding_box(mask, 1)
    bone, inside = among(labels.data[box], BONE), among(labels.data[box], (*INSIDE, Head.BLOOD))
    pieces, count = components(mask[box] & bone, 6)
    ends = [_shadows(pieces, count, side, labels.spacing) for side in (inside, ~inside & ~bone)]
    return float(np.minimum(*ends).sum())


def _shadows(pieces: np.ndarray, count: int, side: np.ndarray, spacing: Spacing) -> np.ndarray:
    """The area with which each piece faces `side`. Its voxels' faces are summed as vectors, so steps add nothing."""
    vectors = np.zeros((3, count + 1))
    for axis in range(3):
        own, other = np.moveaxis(pieces, axis, 0), np.moveaxis(side, axis, 0)
        ahead, behind = (np.bincount(each, minlength=count + 1) for each in (own[:-1][other[1:]], own[1:][other[:-1]]))
        vectors[axis] = (ahead - behind) * np.prod(spacing) / spacing[axis]
    return np.linalg.norm(vectors, axis=0)[1:]
