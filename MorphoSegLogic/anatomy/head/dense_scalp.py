"""The head's surface with nose and ears, which the BEM's smooth scalp lacks and coregistration needs."""

import numpy as np

from MorphoSegLogic.core.volume import Volume
from MorphoSegLogic.intensity.filters import gauss
from MorphoSegLogic.meshing import Mesh, isosurface
from MorphoSegLogic.morphology import fill_cavities, largest_component

_MARGIN = 4  # Voxels of air around the grid, which close the surface where the image ends.
_BLUR = 1.2  # mm. It takes out the steps of the voxels, and keeps the ears.


def dense_scalp(head_labels: Volume) -> Mesh:
    """Make the surface of the skin from every second voxel.

    Args:
        head_labels: The head model, 0 in the air.

    Returns:
        A mesh in RAS mm, closed where the image ends.
    """
    field = gauss(np.pad(head_labels.data > 0, _MARGIN), _BLUR, head_labels.spacing)[::2, ::2, ::2] - 0.5
    mesh = isosurface(fill_cavities(largest_component(field > 0)), field=field)
    return Mesh(2 * mesh.vertices - _MARGIN, mesh.faces).transformed(head_labels.affine)
