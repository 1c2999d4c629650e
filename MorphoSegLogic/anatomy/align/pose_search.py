"""Where a head may lie in an image: a template is tried at several sizes and turns, and at every shift."""

from itertools import product

import numpy as np
from scipy.spatial.transform import Rotation

from MorphoSegLogic.anatomy.align.fit_images import Template
from MorphoSegLogic.anatomy.align.working_grid import coarsened
from MorphoSegLogic.core.kernels import in_parallel
from MorphoSegLogic.core.volume import Volume
from MorphoSegLogic.intensity.filters import gauss
from MorphoSegLogic.intensity.matching import Correlator
from MorphoSegLogic.intensity.resampling import resample

SIZES = (0.88, 0.76, 1.0)
"""Times the template's length: brains of about 1250, 800 and 1850 ml. The fit finds a head from a tenth off."""

# Degrees of nodding, then of tilting and turning. The fit finds a head from 20 degrees off.
_NODS, _ASIDE = (-40, -20, 0, 20, 40), ((0, 0), (22, 0), (-22, 0), (0, 22), (0, -22))
UPRIGHT = Rotation.from_euler("xyz", [(nod, *aside) for nod, aside in product(_NODS, _ASIDE)], degrees=True).as_matrix()
"""The rotations (n, 3, 3) with which people lie in a scanner."""

_BRAIN_CENTRE = np.array([0.0, -20.0, 8.0])
_SEARCH_MM = 8.0
_PATTERN_SHAPE = (31, 31, 31)


def all_rotations() -> np.ndarray:
    """Rotations (n, 3, 3) of which one lies within 30 degrees of any: 24 quarter turns, each leant in 15 ways."""
    leanings = [(0, 0, 0), *(np.vstack([np.eye(3), -np.eye(3)]) * 30), *product((-22, 22), repeat=3)]
    leant = Rotation.from_rotvec(np.array(leanings, float), degrees=True).as_matrix()
    return (Rotation.create_group("O").as_matrix()[:, None] @ leant).reshape(-1, 3, 3)


def likely_placements(
    head: Volume, template: Template, rotations: np.ndarray, count: int, size: float = SIZES[0]
) -> list[np.ndarray]:
    """Search a head for a template.

    Args:
        head: The scan as `matchable` gives it.
        template: What to look for.
        rotations: Those to try, shape (n, 3, 3), from the world to MNI space.
        count: How many of them to give, each at all `SIZES`.
        size: The size at which the rotations are compared.

    Returns:
        Matrices (4, 4) from MNI mm to world mm, the best match first.
    """
    coarse = coarsened(head, _SEARCH_MM)
    correlator = Correlator(coarse.data, _PATTERN_SHAPE)
    blurred = gauss(template.image.data, 0.4 * _SEARCH_MM, template.image.spacing)
    weights = template.search.astype(np.float32)

    def place(pose: tuple[np.ndarray, float]) -> tuple[float, np.ndarray]:
        rotation, size = pose
        to_mni = np.eye(4)
        to_mni[:3, :3] = rotation @ coarse.affine[:3, :3] / size
        to_mni[:3, 3] = _BRAIN_CENTRE - to_mni[:3, :3] @ (np.array(_PATTERN_SHAPE) // 2)
        matrix = np.linalg.inv(template.image.affine) @ to_mni
        match, centre = correlator.best(*(resample(part, matrix, _PATTERN_SHAPE) for part in (blurred, weights)))
        to_mni[:3, 3] = _BRAIN_CENTRE - to_mni[:3, :3] @ centre
        return match, coarse.affine @ np.linalg.inv(to_mni)

    def best(poses: list[tuple[np.ndarray, float]], count: int) -> list[tuple[np.ndarray, np.ndarray]]:
        placed = sorted(zip(in_parallel(place, poses), poses, strict=True), key=lambda one: -one[0][0])
        return [(rotation, matrix) for (_, matrix), (rotation, _) in placed[:count]]

    turns = best([(rotation, size) for rotation in rotations], count)
    at_each_size = best([(rotation, other) for rotation, _ in turns for other in SIZES], len(SIZES) * count)
    return [matrix for _, matrix in at_each_size]
