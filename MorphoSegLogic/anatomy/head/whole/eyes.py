"""The eyeballs: in a T1 dark balls, in brighter fat, muscle and lids."""

import numpy as np

from MorphoSegLogic.anatomy.head.head_prior import load_head_prior
from MorphoSegLogic.anatomy.head.whole.prior_fit import LowerHead
from MorphoSegLogic.core.volume import Volume, transform_points
from MorphoSegLogic.intensity.resampling import interpolate
from MorphoSegLogic.meshing.icosphere import icosphere

_RADII_MM = np.arange(9.0, 13.6, 0.5)  # Of the dark. An infant's eye has about 10 mm, a very myopic one 13.
_SEARCH_MM = ((8.0, 2.0), (1.5, 0.75))  # How far from the last centre to look, and in what steps.
_ACROSS_EDGE_MM = 1.5
_BRIGHTEST = 1.3  # Softness. Brighter fat counts no more, or it would draw the ball backwards.
_LEAST_CONTRAST = 0.15  # The median rise of softness out of a ball that counts as an eye.
_LEAST_SHOWN = 0.3  # Of an eye. Defacing often takes the front.
_EDGE_STEPS_MM = np.arange(-2.5, 2.6, 0.25)  # From the ball, along each direction.
_COAT_MM = 0.3  # Retina and choroid are bright, and lie inside the eye.


def find_eyes(lower: LowerHead) -> list[np.ndarray]:
    """Find each eye as the ball with the greatest contrast near the prior's, and fit an ellipsoid to its edge.

    Args:
        lower: The lower head and the prior on it.

    Returns:
        A mask on its grid for each eye that the scan shows, the left first.
    """
    right = load_head_prior().eye
    image = lower.softness.holding(np.minimum(lower.softness.data, _BRIGHTEST))
    shown = lower.softness.holding(lower.shown.astype(np.float32))
    expected = lower.alignment.points_from_mni(np.array([right * (-1, 1, 1), right]))
    balls = [_best_ball(image, shown, centre) for centre in expected]
    eyes = [_ellipsoid(image, shown, *ball) for ball in balls if ball]
    return [eye & lower.shown for eye in eyes if lower.shown[eye].mean() > _LEAST_SHOWN]


def _best_ball(image: Volume, shown: Volume, centre: np.ndarray) -> tuple[np.ndarray, float] | None:
    """The centre and the radius in mm; None if there is no eye to be seen."""
    directions = icosphere(1).vertices
    radii = np.arange(_RADII_MM[0] - _ACROSS_EDGE_MM, _RADII_MM[-1] + _ACROSS_EDGE_MM + 0.1, 0.5)
    apart = len(radii) - len(_RADII_MM)
    for reach, step in _SEARCH_MM:
        shifts = np.arange(-reach, reach + 0.1, step)
        centres = centre + np.stack(np.meshgrid(shifts, shifts, shifts), axis=-1).reshape(-1, 3)
        profiles = _at(image, centres[:, None, None] + radii[:, None, None] * directions)
        seen = _at(shown, centres[:, None] + _RADII_MM[-1] * directions) > 0.5
        rises = (profiles[:, apart:] - profiles[:, :-apart]) * seen[:, None]
        # The square root asks for some contrast all round, rather than much on one side.
        scores = (np.sign(rises) * np.sqrt(np.abs(rises))).mean(axis=2) - profiles[:, :1].mean(axis=2)
        best, size = np.unravel_index(scores.argmax(), scores.shape)
        centre = centres[best]
    if seen[best].mean() < _LEAST_SHOWN or np.median(rises[best, size, seen[best]]) < _LEAST_CONTRAST:
        return None
    return centre, float(_RADII_MM[size])


def _ellipsoid(image: Volume, shown: Volume, centre: np.ndarray, radius: float) -> np.ndarray:
    """The mask within the smooth surface that fits the steepest rise in each direction."""
    directions = icosphere(3).vertices
    points = centre + (radius + _EDGE_STEPS_MM)[:, None] * directions[:, None]
    slopes = np.gradient(_at(image, points), axis=1)
    edge, steepness = _EDGE_STEPS_MM[slopes.argmax(axis=1)], slopes.max(axis=1).clip(0)
    weights = steepness * (_at(shown, points[:, -1]) > 0.5)
    terms, ball = _terms(directions), 0.1 * weights.mean()  # Where there is no edge, the ball stands.
    fit = np.linalg.lstsq(terms * np.sqrt(weights + ball)[:, None], edge * weights / np.sqrt(weights + ball))[0]

    middle = transform_points(np.linalg.inv(image.affine), centre)
    reach = (radius + _EDGE_STEPS_MM[-1] + _COAT_MM) / np.array(image.spacing)
    first, after = (
        np.maximum(middle - reach, 0).astype(int),
        np.minimum(middle + reach + 1, image.data.shape).astype(int),
    )
    voxels = first + np.argwhere(np.ones(np.maximum(after - first, 0), bool))
    offsets = transform_points(image.affine, voxels) - centre
    away = np.linalg.norm(offsets, axis=1).clip(1e-6)
    eye = np.zeros(image.data.shape, bool)
    eye[tuple(voxels[away < radius + _COAT_MM + _terms(offsets / away[:, None]) @ fit].T)] = True
    return eye


def _terms(directions: np.ndarray) -> np.ndarray:
    """The polynomials up to degree 2 on the sphere: a shift and an ellipsoid."""
    x, y, z = directions.T
    return np.column_stack([x, y, z, x * x, y * y, z * z, x * y, x * z, y * z])


def _at(volume: Volume, points: np.ndarray) -> np.ndarray:
    return interpolate(volume.data, transform_points(np.linalg.inv(volume.affine), points))
