"""Fitting the prior to a head: a search over poses, then an affine fit from the best of them."""

from itertools import product

import numpy as np
from scipy.spatial.transform import Rotation

from MorphoSegLogic import morphology as m
from MorphoSegLogic.anatomy.prior import load_prior
from MorphoSegLogic.anatomy.volume import Volume, transform_points
from MorphoSegLogic.anatomy.working_grid import coarsened
from MorphoSegLogic.intensity.filters import gauss
from MorphoSegLogic.intensity.matching import Correlator, fit_affine
from MorphoSegLogic.intensity.resampling import resample
from MorphoSegLogic.morphology.arrays import bounding_box
from MorphoSegLogic.morphology.kernels import in_parallel

_BRAIN_CENTRE = np.array([0.0, -20.0, 8.0])
_USUAL_SIZE = 0.9  # The template is larger than most brains.
_SEARCH_MM = 6.0
# Degrees of nodding, then of tilting and turning. The affine fit finds a head from 20 degrees off.
_POSES = [
    (nod, *aside) for nod, aside in product((-40, -20, 0, 20, 40), ((0, 0), (22, 0), (-22, 0), (0, 22), (0, -22)))
]
_POSES_TRIED = 4


def fit_affinely(t1: Volume) -> tuple[np.ndarray, float]:
    """The matrix from the world to MNI space, and the correlation between the head and the template there."""
    head = coarsened(t1, 2.0)
    template, outside = _template_in_a_head()
    starts = _likely_poses(head, template, outside)
    from_mni, _ = max(_refined(head, template, outside, starts, 3.0, 8, 25, 0.3), key=lambda fit: fit[1])
    [(from_mni, correlation)] = _refined(head, template, outside, [from_mni], 2.0, 6, 15, 0.0)
    return np.linalg.inv(from_mni), correlation


def _template_in_a_head() -> tuple[Volume, np.ndarray]:
    """The template has no skull, so it is given a dark rim and something brighter beyond. Also the mm outside it."""
    t1 = load_prior().t1
    shifted = t1.affine.copy()
    shifted[2, 3] -= 8
    padded = Volume(np.pad(t1.data, [(0, 0), (0, 0), (8, 0)]), shifted)
    outside = m.distance(padded.data > 0, limit=12)
    surround = np.float32(0.5) - np.float32(0.35) * (outside <= 7) + np.float32(0.15) * (outside <= 2)
    np.copyto(surround, padded.data, where=outside == 0)
    outside[:, :, :8] = 12  # The cord goes on below the template.
    box = bounding_box(outside < 10)
    return coarsened(padded.holding(surround).cropped(box), 2.0), np.ascontiguousarray(outside[box][::2, ::2, ::2])


def _likely_poses(head: Volume, template: Volume, outside: np.ndarray) -> list[np.ndarray]:
    """Matrices from MNI to the world, best first."""
    coarse = coarsened(head, _SEARCH_MM)
    tissue = coarse.data[coarse.data > coarse.data.mean()]
    shape = (33, 33, 33)
    correlator = Correlator(np.minimum(coarse.data, np.quantile(tissue, 0.9)), shape)
    blurred, weights = gauss(template.data, 0.4 * _SEARCH_MM, template.spacing), (outside <= 7).astype(np.float32)

    def place(pose: tuple[int, ...]) -> tuple[float, np.ndarray]:
        to_mni = np.eye(4)
        to_mni[:3, :3] = (
            Rotation.from_euler("xyz", pose, degrees=True).as_matrix() @ coarse.affine[:3, :3] / _USUAL_SIZE
        )
        to_mni[:3, 3] = _BRAIN_CENTRE - to_mni[:3, :3] @ (np.array(shape) // 2)
        matrix = np.linalg.inv(template.affine) @ to_mni
        correlation, centre = correlator.best(resample(blurred, matrix, shape), resample(weights, matrix, shape))
        to_mni[:3, 3] = _BRAIN_CENTRE - to_mni[:3, :3] @ centre
        return correlation, coarse.affine @ np.linalg.inv(to_mni)

    return [matrix for _, matrix in sorted(in_parallel(place, _POSES), key=lambda found: -found[0])[:_POSES_TRIED]]


def _refined(
    head: Volume,
    template: Volume,
    outside: np.ndarray,
    starts: list[np.ndarray],
    blur: float,
    every_mm: int,
    iterations: int,
    stiffness: float,
) -> list[tuple[np.ndarray, float]]:
    """The affine fit from each start, on both images blurred by `blur` mm."""
    stride = every_mm // 2
    indices = np.argwhere(outside[::stride, ::stride, ::stride] <= 4) * stride
    points = transform_points(template.affine, indices)
    values = gauss(template.data, blur, template.spacing)[tuple(indices.T)]
    # Fat is cut down to about white matter, or its blur would drown the dark skull.
    within = resample(head.data, np.linalg.inv(head.affine) @ starts[0] @ template.affine, outside.shape)[outside == 0]
    white = max(np.quantile(within, 0.9), 1e-30)
    image = gauss(np.minimum(head.data / white, 1.2), blur, head.spacing)
    fits = [
        fit_affine(image, points, values, np.linalg.inv(head.affine) @ start, iterations, stiffness) for start in starts
    ]
    return [(head.affine @ matrix, correlation) for matrix, correlation in fits]
