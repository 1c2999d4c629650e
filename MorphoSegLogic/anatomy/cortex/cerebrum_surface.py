"""The cortical surface of the whole cerebrum (Ruijters 2001, 4.2).

The white matter is dilated into the cerebrum by simple points alone, so banks that partial volume has joined stay
apart. Ruijters takes the white matter to be a ball; here it is grown as one, from a voxel of the corpus callosum.
"""

from collections.abc import Sequence

import numpy as np

from MorphoSegLogic.anatomy.cortex.hemisphere_image import enclosed_labels
from MorphoSegLogic.core.arrays import Spacing, among, bounding_box
from MorphoSegLogic.core.volume import Volume
from MorphoSegLogic.intensity.filters import gauss
from MorphoSegLogic.meshing import Mesh, isosurface, mesh_interior
from MorphoSegLogic.morphology import dilation, distance, fill_cavities, largest_component, thicken
from MorphoSegLogic.spec import labels as names

_ORDERED_WITHIN_MM = 5.0


def cerebrum_surface(labels: Volume, whites: Sequence[Mesh]) -> Mesh:
    """In RAS mm, from the brain labels and the white surfaces of both sides."""
    inner = (*names.WHITE, *enclosed_labels(0), *enclosed_labels(1))
    cerebrum = among(labels.data, (*inner, *names.CORTEX, *names.LESION, *names.HIPPOCAMPUS, *names.AMYGDALA))
    box = bounding_box(cerebrum, 2.0, labels.spacing)
    labels, cerebrum, spacing = labels.cropped(box), cerebrum[box], labels.spacing
    to_grid = np.linalg.inv(labels.mm_to_world)
    left, right = (mesh_interior(white.transformed(to_grid), cerebrum.shape, spacing) for white in whites)
    bridge = _bridge(left, right, among(labels.data, names.WHITE), spacing)

    white = left | right | bridge
    order = distance(white, spacing, _ORDERED_WITHIN_MM) - distance(~white, spacing, 3.0)
    order[bridge] = -3.0  # First of all, so that the hemispheres join here and nowhere else.
    seed = np.zeros_like(white)
    seed.flat[bridge.argmax()] = True
    ball = thicken(seed, fill_cavities(cerebrum | white), order)
    return isosurface(ball, spacing, gauss(ball, 0.7, spacing) - 0.5).transformed(labels.mm_to_world)


def _bridge(left: np.ndarray, right: np.ndarray, white_matter: np.ndarray, spacing: Spacing) -> np.ndarray:
    """The widest white link of the two sides, or where there is none, as after callosotomy, their nearest approach."""
    callosum = dilation(left, 2.5, spacing) & dilation(right, 2.5, spacing) & white_matter
    if callosum.any():
        return largest_component(callosum)
    detour = distance(left, spacing) + distance(right, spacing)
    return largest_component(detour <= detour.min() + 2 * max(spacing))
