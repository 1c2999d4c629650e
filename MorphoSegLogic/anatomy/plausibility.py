"""Second opinions on a finished result, from evidence that its own recipe could not bend. They catch bad edits too."""

import numpy as np

from MorphoSegLogic import morphology as m
from MorphoSegLogic.anatomy.alignment import Alignment
from MorphoSegLogic.anatomy.prior import load_prior
from MorphoSegLogic.anatomy.volume import Volume
from MorphoSegLogic.morphology.arrays import bounding_box


def mask_against_prior(mask: Volume, alignment: Alignment) -> tuple[float, float]:
    """The ml that `mask` lacks of what is surely brain, and the ml that it has of what surely is not."""
    coarse = Volume(mask.data[::3, ::3, ::3], mask.affine @ np.diag([3, 3, 3, 1]))
    expected = alignment.pull_labels(load_prior().labels, coarse) > 0
    box = bounding_box(expected | coarse.data, 1)
    expected, found = expected[box], coarse.data[box]
    lacking = m.erosion(expected, 5, coarse.spacing) & ~found
    extra = found & ~m.dilation(expected, 8, coarse.spacing)
    return np.count_nonzero(lacking) * coarse.voxel_ml, np.count_nonzero(extra) * coarse.voxel_ml
