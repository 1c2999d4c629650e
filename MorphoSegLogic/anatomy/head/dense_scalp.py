"""The head's surface with nose and ears, which the BEM's smooth scalp lacks and coregistration needs."""

import numpy as np

from MorphoSegLogic.core.volume import Volume
from MorphoSegLogic.intensity.filters import gauss
from MorphoSegLogic.meshing import Mesh, isosurface
from MorphoSegLogic.morphology import fill_cavities, largest_component

_MARGIN = 4


def dense_scalp(head_labels: Volume) -> Mesh:
    """In the world, from every second voxel, and closed where the image ends."""
    field = gauss(np.pad(head_labels.data > 0, _MARGIN), 1.2, head_labels.spacing)[::2, ::2, ::2] - 0.5
    mesh = isosurface(fill_cavities(largest_component(field > 0)), field=field)
    return Mesh(2 * mesh.vertices - _MARGIN, mesh.faces).transformed(head_labels.affine)
