import numpy as np

from MorphoSegLogic.meshing.drawing import Canvas, cut_pixels
from MorphoSegLogic.meshing.icosphere import icosphere
from MorphoSegLogic.meshing.mesh import Mesh


def test_the_nearer_sphere_hides_the_farther_and_its_cut_is_a_circle():
    unit, canvas = icosphere(3), Canvas((60, 60), (0, 0, 0))
    near = Mesh(10 * unit.vertices + [30, 30, 0], unit.faces)
    canvas.draw(near, np.array([255, 0, 0]))
    canvas.draw(Mesh(20 * unit.vertices + [30, 30, -40], unit.faces), np.array([0, 255, 0]))
    np.testing.assert_allclose((canvas.picture[..., :2] > 0).sum(axis=(0, 1)), [np.pi * 100, np.pi * 300], rtol=0.05)
    radii = np.linalg.norm(cut_pixels(near.vertices, near.faces) - 30, axis=1)
    assert len(radii) > 60 and np.abs(radii - 10).max() < 0.8
