"""Second opinions on a finished result, from evidence that its own recipe could not bend. They catch bad edits too."""

import numpy as np

from MorphoSegLogic import morphology as m
from MorphoSegLogic.anatomy.alignment import Alignment
from MorphoSegLogic.anatomy.prior import load_prior
from MorphoSegLogic.anatomy.volume import Volume, transform_points
from MorphoSegLogic.intensity.resampling import sample
from MorphoSegLogic.meshing.mesh import Mesh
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


def share_on_outer_table(outer_skull: Mesh, t1: Volume, alignment: Alignment) -> float:
    """The share of the skullcap where the T1 is dark just under the surface and brighter just outside it."""
    centre = alignment.points_from_mni(np.array([0.0, -20.0, 10.0]))
    cap = outer_skull.vertices[transform_points(alignment.to_mni, outer_skull.vertices)[:, 2] > 35]
    outward = (cap - centre) / np.linalg.norm(cap - centre, axis=1, keepdims=True)
    inside, outside = (
        sample(t1.data, transform_points(np.linalg.inv(t1.affine), cap + steps[:, None, None] * outward))
        for steps in (np.array([-1.5, -1.0, -0.5]), np.array([1.0, 2.0, 3.0]))
    )
    return float(np.mean(inside.min(axis=0) < 0.6 * outside.max(axis=0))) if len(cap) else 0.0
