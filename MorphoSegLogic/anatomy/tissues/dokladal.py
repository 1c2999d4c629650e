"""Tissue classes after Dokládal et al. (2001): five-class k-means, and interfaces that keep their topology."""

import numpy as np

from MorphoSegLogic import intensity
from MorphoSegLogic import morphology as m
from MorphoSegLogic.anatomy.tissues.levels import Levels
from MorphoSegLogic.core.arrays import Spacing, among
from MorphoSegLogic.spec.labels import Head

_FAT = 1.5  # Times white matter: where the fifth class starts.
_STRIDE = 2  # Every second voxel along each axis is enough for five means.


def five_class_levels(image: np.ndarray, brain: np.ndarray) -> Levels:
    """Find the levels of the tissues by k-means: air and bone, CSF, grey, white and fat (Dokládal et al. 2001, 4.1).

    The paper's k-means missed the CSF in about 30 % of its heads and needed an operator. Here it starts from the three
    classes within the brain.

    Args:
        image: The T1 of the brain with the skull and scalp around it. k-means cannot allow for shading.
        brain: The brain's mask, on the same grid.

    Returns:
        The means of the three middle classes, in the units of `image`.
    """
    three = intensity.k_means(image[brain], 3)
    start = np.array([0, *three, _FAT * three[2]])
    return Levels(*intensity.isodata(image[::_STRIDE, ::_STRIDE, ::_STRIDE], 5, start)[1:4])


def with_homotopic_interfaces(classes: np.ndarray, spacing: Spacing) -> np.ndarray:
    """Make the white matter a ball, and the grey matter a ball around it (Dokládal et al. 2001, 3.3).

    The paper starts from the largest component of white matter, which has hundreds of handles. Here that start is
    grown from one voxel, deepest first, so that each handle is cut where it is thinnest.

    Args:
        classes: White 1, grey 2, CSF 3, and 0 outside the brain.
        spacing: The size of a voxel in mm.

    Returns:
        The same classes, with CSF for all that is outside both balls.
    """
    depth = m.distance(classes != Head.WHITE, spacing)
    seed = np.zeros(classes.shape, bool)
    seed.flat[depth.argmax()] = True
    white = m.thicken(seed, classes == Head.WHITE, -depth)
    brain = m.conditional_dilation(white, among(classes, (Head.WHITE, Head.GREY)), spacing)
    return np.uint8(Head.CSF) - brain - white
