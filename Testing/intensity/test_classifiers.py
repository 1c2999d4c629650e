from itertools import combinations

import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.transform import Rotation

from MorphoSegLogic import intensity
from MorphoSegLogic.intensity.gain import _roughness, solve_gain
from MorphoSegLogic.intensity.matching import Correlator, fit_affine
from MorphoSegLogic.intensity.resampling import interpolate
from Testing.random_images import radius_from_centre, smooth_noise


def mixture(seed, means=(10, 40, 70), counts=(2000, 5000, 3000), spread=6):
    random = np.random.default_rng(seed)
    return np.concatenate([random.normal(mean, spread, count) for mean, count in zip(means, counts, strict=True)])


def error_within(values, thresholds):
    member = np.searchsorted(thresholds, values)
    return sum(values[member == k].var() * (member == k).sum() for k in np.unique(member))


@pytest.mark.parametrize("classes", [2, 3, 4])
def test_otsu_is_as_good_as_trying_all_thresholds(classes):
    values = np.random.default_rng(classes).integers(0, 12, 300) ** 1.5
    levels = np.unique(values)
    best = min(error_within(values, cuts) for cuts in combinations((levels[1:] + levels[:-1]) / 2, classes - 1))
    assert error_within(values, intensity.otsu(values, classes)) == pytest.approx(best, rel=1e-3)


def test_constrained_otsu_finds_a_small_dark_class_that_otsu_misses():
    values = mixture(0, counts=(400, 5000, 5000), spread=4)
    assert intensity.otsu(values)[0] > 45
    assert 18 < intensity.constrained_otsu(values, 0.01, 0.2) < 32


@pytest.mark.parametrize("find", [intensity.isodata, intensity.k_means])
def test_each_centroid_is_the_mean_of_its_class(find):
    values = mixture(1)
    centroids = find(values, 3)
    member = intensity.nearest_class(values, centroids)
    assert np.array_equal(member, np.abs(values[:, None] - centroids).argmin(axis=1))
    np.testing.assert_allclose(centroids, [values[member == k].mean() for k in range(3)], atol=1e-3)
    np.testing.assert_allclose(centroids, [10, 40, 70], atol=1)


def test_fcm_agrees_with_a_naive_version():
    values, centroids = mixture(2), np.array([0.0, 30, 90])
    for _ in range(100):
        shares = (values - centroids[:, None]) ** -2.0
        shares /= shares.sum(axis=0)
        centroids = (shares**2 * values).sum(axis=1) / (shares**2).sum(axis=1)
    np.testing.assert_allclose(intensity.fcm(values, 3), centroids, atol=0.02)
    np.testing.assert_allclose(intensity.memberships(values, centroids), shares, atol=1e-4)


def test_the_gain_solver_agrees_with_a_direct_one():
    shape, cell, smoothness = (5, 6, 7), np.array([6.0, 5.0, 7.0]), 30
    random = np.random.default_rng(0)
    diagonal = random.random(shape) * (random.random(shape) > 0.5)
    target = diagonal * random.uniform(0.5, 1.5, shape)
    steps = [sparse.csr_array(np.diff(np.eye(length), axis=0) / mm) for length, mm in zip(shape, cell, strict=True)]
    x, y, z = (step.T @ step for step in steps)
    h1 = (smoothness / np.pi) ** 2 * sparse.kronsum(sparse.kronsum(z, y), x).toarray()
    expected = np.linalg.solve(np.diag(diagonal.ravel()) + 0.05 * h1 + h1 @ h1, target.ravel())
    found = solve_gain(diagonal, target, _roughness(shape, cell, smoothness), np.ones(shape))
    np.testing.assert_allclose(found.ravel(), expected, atol=1e-3)


@pytest.mark.parametrize("spacing", [(2.0, 2.0, 2.0), (1.5, 2.0, 3.0)])
def test_afcm_recovers_a_gain_that_defeats_fcm(spacing):
    shape = tuple(int(130 / step) for step in spacing)
    mask = radius_from_centre(shape, spacing) < 60
    truth = np.digitize(smooth_noise(0, shape, 1.5), [-0.8, 0.3])
    gain = np.linspace(0.72, 1.28, shape[0])[:, None, None] * np.ones(shape)
    image = np.array([30, 70, 100])[truth] * gain + np.random.default_rng(0).normal(0, 2, shape)
    centroids, found = intensity.afcm(image, mask, 3, spacing)
    assert np.abs(found.on(shape) / gain - 1)[mask].mean() < 0.01
    assert (intensity.nearest_class(image / found.on(shape), centroids) == truth)[mask].mean() > 0.99
    assert (intensity.nearest_class(image, intensity.fcm(image[mask], 3)) == truth)[mask].mean() < 0.95


@pytest.mark.parametrize("find", [intensity.otsu, intensity.isodata, intensity.k_means, intensity.fcm])
@pytest.mark.parametrize("values", [np.ones(9), np.array([1, 2, np.nan]), np.array([])])
def test_values_that_cannot_be_split_are_refused(find, values):
    with pytest.raises(ValueError, match="not all alike"):
        find(values, 2)


def test_a_pattern_is_found_whatever_its_brightness():
    image = smooth_noise(0, (30, 28, 26))
    correlation, centre = Correlator(image, (9, 9, 9)).best(3 * image[15:24, 2:11, 8:17] + 7, np.ones((9, 9, 9)))
    assert centre.tolist() == [19, 6, 12] and correlation > 0.98


def test_an_affine_matrix_is_recovered_under_a_gain():
    image = smooth_noise(1, (50, 50, 50), 3) + 4
    truth, start = np.eye(4), np.eye(4)
    truth[:3, :3] = Rotation.from_euler("xz", (6, -4), degrees=True).as_matrix() * [1.05, 0.95, 1]
    truth[:3, 3], start[:3, 3] = (26, 23.5, 25), 25
    points = np.mgrid[-15:16:2, -15:16:2, -15:16:2].reshape(3, -1).T.astype(float)
    values = interpolate(image, points @ truth[:3, :3].T + truth[:3, 3]) * (2 + points[:, 0] / 40)
    found, _ = fit_affine(image, points, values, start, 40, 0.0)
    np.testing.assert_allclose(found, truth, atol=0.02)
