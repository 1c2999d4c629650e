import numpy as np
import pytest

from MorphoSegLogic.intensity.hounsfield import in_hounsfield_units

RADIUS = np.linalg.norm(np.indices((40, 40, 40)) - 19.5, axis=0)
CT = np.select([RADIUS < 12, RADIUS < 15, RADIUS < 17, RADIUS < 22], [30, 1200, 10, -1000], -3024)


@pytest.mark.parametrize("offset", [0, 1024])
def test_a_ct_is_brought_to_its_units_and_its_padding_to_air(offset):
    assert np.array_equal(in_hounsfield_units(CT + offset), CT.clip(-1024))


@pytest.mark.parametrize("image", [CT.clip(-100, 155) + 100, CT / 4, RADIUS * 70 - 1100, CT.clip(None, 30)])
def test_what_is_windowed_rescaled_or_has_no_bone_is_no_ct(image):
    assert in_hounsfield_units(image) is None
