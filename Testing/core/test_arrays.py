from itertools import permutations

import numpy as np
import pytest

from MorphoSegLogic.core.arrays import c_ordered


@pytest.mark.parametrize("axes", list(permutations(range(3))))
def test_c_ordered_keeps_every_value_in_its_place(axes):
    view = np.arange(3 * 4 * 5).reshape(3, 4, 5).transpose(axes)[::-1, :, 1:]
    assert c_ordered(view).flags.c_contiguous
    assert np.array_equal(c_ordered(view), view)
