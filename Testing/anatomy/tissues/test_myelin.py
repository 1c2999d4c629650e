import numpy as np

from MorphoSegLogic.anatomy.tissues.levels import Levels
from MorphoSegLogic.anatomy.tissues.myelin import with_immature_blades
from MorphoSegLogic.intensity.filters import gauss

LEVELS, SPACING = Levels(csf=0.3, grey=0.7, white=1.0), (1.0, 1.0, 1.0)


def gyrus(blade):
    """Across the first axis: CSF, 4 mm of cortex, a blade of 2 mm, cortex and CSF."""
    profile = np.repeat(np.float32([0.3, 0.7, blade, 0.7, 0.3]), [8, 4, 2, 4, 8])
    return gauss(np.tile(profile[:, None, None], (1, 20, 20)), 0.4)


def test_a_faint_blade_becomes_white_matter_and_the_cortex_beside_it_does_not():
    image = gyrus(blade=0.8)
    white = with_immature_blades(image, LEVELS, np.ones(image.shape, bool), SPACING)[:, 10, 10] > 0.85
    assert image.max() < 0.85
    assert np.flatnonzero(white).tolist() == [12, 13]


def test_a_mature_brain_is_left_alone():
    image = gyrus(blade=1.0)
    assert with_immature_blades(image, LEVELS, np.ones(image.shape, bool), SPACING) is image
