"""Eyes and spinal cord in images with a known answer. The prior is laid on them unfitted, and so a little off."""

import numpy as np
import pytest

from MorphoSegLogic.anatomy.align.alignment import Alignment
from MorphoSegLogic.anatomy.head.whole.eyes import find_eyes
from MorphoSegLogic.anatomy.head.whole.prior_fit import LowerHead
from MorphoSegLogic.anatomy.head.whole.spinal_canal import find_spinal_canal
from MorphoSegLogic.core.volume import Volume
from MorphoSegLogic.intensity.filters import gauss


def lower_head(softness, origin, shown=None):
    affine = np.eye(4)
    affine[:3, 3] = origin
    image = gauss(softness + np.random.default_rng(0).normal(0, 0.15, softness.shape), 0.6)
    unfitted = Alignment(np.eye(4), np.zeros((3, 2, 2, 2), np.float32), np.eye(4))
    shown = np.ones(image.shape, bool) if shown is None else shown
    return LowerHead(np.s_[:, :, :], Volume(image, affine), np.zeros(image.shape, np.uint8), shown, unfitted)


def dice(a, b):
    return 2 * np.count_nonzero(a & b) / (np.count_nonzero(a) + np.count_nonzero(b))


@pytest.mark.parametrize(("radius", "length"), [(10, 10), (12, 12), (11.5, 13.5)], ids=["child", "adult", "myopic"])
def test_an_eye_is_found_off_the_priors_place_and_a_missing_one_is_not_invented(radius, length):
    x, y, z = np.mgrid[-60:60, 25:90, -75:-15]
    eye = ((x - 30) / radius) ** 2 + ((y - 62) / length) ** 2 + ((z + 41) / radius) ** 2 < 1
    fat_behind_and_lid_in_front = np.where(y < 64, 1.8, 0.9)
    (found,) = find_eyes(lower_head(np.where(eye, 0.35, fat_behind_and_lid_in_front), (-60, 25, -75)))
    assert dice(found, eye) > 0.92


def test_the_cord_is_followed_down_a_bent_neck_to_where_the_scan_ends():
    x, y, z = np.mgrid[-30:30, -85:-15, -135:-55]
    away = np.hypot(x - 0.08 * (z + 66), y + 46 + 0.15 * (z + 66))
    neck = np.where((away > 4.5) & (away < 9), 0.3, 1.0) * (z > -112)
    cord, canal = find_spinal_canal(lower_head(neck, (-30, -85, -135)))
    seen = (z > -108) & (z < -68)
    assert dice(cord & seen, (away < 4.5) & seen) > 0.85
    assert dice(canal & seen, (away < 9) & seen) > 0.9
    assert not cord[z < -120].any()


def test_no_cord_is_invented_in_a_neck_without_signal():
    cord, canal = find_spinal_canal(lower_head(np.zeros((60, 70, 80)), (-30, -85, -135)))
    assert not cord.any() and not canal.any()
