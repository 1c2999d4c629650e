import numpy as np

from MorphoSegLogic.anatomy.structures.hypointensities import find_hypointensities
from MorphoSegLogic.spec.labels import Brain


def test_a_confluent_patch_is_found_although_it_breaks_through_to_the_cortex():
    x, y, z = np.indices((80, 80, 80)) - 40
    radius = np.sqrt(x**2 + y**2 + z**2)
    patch, breach = radius < 12, (np.hypot(y, z) < 3.2) & (x > 0) & (radius < 30)
    image = np.select([patch | breach, radius < 28, radius < 31], [2.0, 3.0, 2.0], 1.0).astype(np.float32)
    prior = np.select([radius < 28, radius < 31], [Brain.LEFT_WHITE, Brain.LEFT_CORTEX]).astype(np.uint8)
    nothing = np.zeros_like(patch)
    found = find_hypointensities(image, radius < 34, nothing, nothing, prior, (1.0, 1.0, 1.0))
    assert found[patch].all()
    assert not found[radius > 28].any()
