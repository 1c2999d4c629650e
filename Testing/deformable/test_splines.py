import numpy as np
import pytest
from scipy import ndimage

from MorphoSegLogic.deformable.splines import STILL_KNOTS, SplineWarp


def random_warp(seed, mm):
    coefficients = np.random.default_rng(seed).normal(0, mm, (6, 7, 5, 3))
    return SplineWarp(np.pad(coefficients, [(STILL_KNOTS,) * 2] * 3 + [(0, 0)]), np.array([-30.0, 4, 11]), 5.0)


def scattered(warp, seed):
    return warp.origin + np.random.default_rng(seed).uniform(-10, 75, (3000, 3))


def test_the_warp_is_scipys_sum_of_splines_and_its_volume_change_that_of_differences():
    warp = random_warp(0, 2.0)
    points = scattered(warp, 1)
    indices = ((points - warp.origin) / warp.spacing).T
    naive = [ndimage.map_coordinates(warp.coefficients[..., axis], indices, prefilter=False) for axis in range(3)]
    assert warp.forward(points) == pytest.approx(points + np.transpose(naive), abs=1e-9)
    slopes = [(warp.forward(points + step) - warp.forward(points - step)) / 2e-4 for step in 1e-4 * np.eye(3)]
    assert warp.volume_change(points) == pytest.approx(np.linalg.det(np.stack(slopes, axis=-1)), abs=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_a_folded_warp_is_unfolded_and_then_has_an_inverse(seed):
    folded = random_warp(seed, 7.0)
    points = scattered(folded, seed)
    assert folded.volume_change(points).min() < 0
    warp = folded.unfolded(0.1)
    assert warp.volume_change(points).min() > 0
    assert warp.backward(warp.forward(points)) == pytest.approx(points, abs=0.01)
    assert np.linalg.norm(warp.forward(points) - points, axis=1).max() > 2


def test_a_fit_recovers_the_spline_that_made_the_field():
    warp, affine = random_warp(5, 2.0), np.diag([2.0, 2, 2, 1])
    affine[:3, 3] = warp.origin
    points = warp.origin + 2.0 * np.moveaxis(np.indices((30, 32, 28)), 0, -1)
    field = np.moveaxis(warp.forward(points) - points, -1, 0)
    fitted = SplineWarp.fitted(field, affine, warp.origin, 5.0, warp.coefficients.shape[:3])
    assert fitted.coefficients == pytest.approx(warp.coefficients, abs=1e-3)
