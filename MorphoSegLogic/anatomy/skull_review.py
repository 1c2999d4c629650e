"""Second opinions on a finished skull. They catch bad edits too."""

import numpy as np

from MorphoSegLogic.anatomy.alignment import Alignment
from MorphoSegLogic.anatomy.volume import Volume, transform_points
from MorphoSegLogic.intensity.resampling import sample
from MorphoSegLogic.meshing.mesh import Mesh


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
