"""Tissue classes after Dokládal et al. (2001): five-class k-means, and interfaces that keep their topology."""

import numpy as np

from MorphoSegLogic import intensity
from MorphoSegLogic import morphology as m
from MorphoSegLogic.anatomy.tissues.levels import Levels
from MorphoSegLogic.core.arrays import Spacing, among
from MorphoSegLogic.spec.labels import Head


def five_class_levels(image: np.ndarray, brain: np.ndarray) -> Levels:
    """The levels of the brain's tissues, from five classes: air and bone, CSF, grey, white and fat.

    The paper's k-means missed the CSF in a third of the heads and needed an operator; started from the three classes
    within the mask `brain`, it does not.
    """
    three = intensity.k_means(image[brain], 3)
    return Levels(*intensity.isodata(image[::2, ::2, ::2], 5, np.array([0, *three, 1.5 * three[2]]))[1:4])


def with_homotopic_interfaces(classes: np.ndarray, spacing: Spacing) -> np.ndarray:
    """Dokládal 3.3: white matter grows as a ball from its deepest voxel, and grey matter as a ball around it."""
    white = classes == Head.WHITE
    seed = np.zeros(classes.shape, bool)
    seed.flat[m.distance(~white, spacing).argmax()] = True
    white = m.conditional_dilation(seed, white, spacing)
    brain = m.conditional_dilation(white, among(classes, (Head.WHITE, Head.GREY)), spacing)
    return np.uint8(Head.CSF) - brain - white
