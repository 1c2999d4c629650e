"""Second opinions on a finished result, from evidence that its own recipe could not bend. They catch bad edits too."""

import numpy as np

from MorphoSegLogic import morphology as m
from MorphoSegLogic.anatomy.align.alignment import Alignment
from MorphoSegLogic.anatomy.align.prior import load_prior
from MorphoSegLogic.core.arrays import bounding_box
from MorphoSegLogic.core.volume import Volume


def mask_against_prior(mask: Volume, alignment: Alignment) -> tuple[float, float]:
    """The ml that `mask` lacks of what is surely brain, and the ml that it has of what surely is not."""
    coarse = Volume(mask.data[::3, ::3, ::3], mask.affine @ np.diag([3, 3, 3, 1]))
    expected = alignment.pull_labels(load_prior().labels, coarse) > 0
    box = bounding_box(expected | coarse.data, 1)
    expected, found = expected[box], coarse.data[box]
    lacking = m.erosion(expected, 5, coarse.spacing) & ~found
    extra = found & ~m.dilation(expected, 8, coarse.spacing)
    return np.count_nonzero(lacking) * coarse.voxel_ml, np.count_nonzero(extra) * coarse.voxel_ml
