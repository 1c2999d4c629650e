import numpy as np
from scipy import ndimage

from MorphoSegLogic.deformable.demons import demons, warp
from Testing.random_images import smooth_noise

SHAPE = (32, 30, 28)
FIELD = np.stack([0.8 * smooth_noise(seed, SHAPE, 7) for seed in range(3)])


def test_warp_agrees_with_scipy():
    image = smooth_noise(5, SHAPE)
    for order, mode in ((1, "nearest"), (0, "grid-constant")):
        expected = ndimage.map_coordinates(image, np.indices(SHAPE) + FIELD, order=order, mode=mode)
        np.testing.assert_allclose(warp(image, FIELD, np.eye(4), np.eye(4), SHAPE, order == 0), expected, atol=1e-4)


def test_demons_recover_a_smooth_field_and_only_where_they_have_weight():
    moving = 0.3 * smooth_noise(5, SHAPE, 2)
    fixed = warp(moving, FIELD, np.eye(4), np.eye(4), SHAPE, False)
    options = {"iterations": 40, "step_sigma": 1.5, "field_sigma": 0.5}
    found = demons(fixed, moving, np.ones(SHAPE), np.zeros_like(FIELD), **options)
    assert np.linalg.norm(found - FIELD, axis=0)[4:-4, 4:-4, 4:-4].mean() < 0.25 * np.linalg.norm(FIELD, axis=0).mean()
    assert not demons(fixed, moving, np.zeros(SHAPE), np.zeros_like(FIELD), **options).any()


def test_warp_onto_a_finer_grid_stays_within_a_twentieth_of_a_voxel():
    ramp, to_field, shape = np.indices(SHAPE)[2], np.diag([0.3, 0.3, 0.3, 1]), (90, 85, 80)
    points = 0.3 * np.indices(shape)
    expected = (points[2] + ndimage.map_coordinates(FIELD[2], points, order=1)).clip(0)
    assert np.abs(warp(ramp, FIELD, to_field, np.eye(4), shape, False) - expected).max() < 0.05
