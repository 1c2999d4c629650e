import numpy as np
import pytest

from MorphoSegLogic.core.kernels import in_parallel, over_slabs, thread_count, using_threads


@pytest.mark.parametrize("threads", [1, 2, 5])
@pytest.mark.parametrize("length", [0, 1, 7, 100])
def test_slabs_cover_every_index_once(threads, length):
    def count(start, stop, visits):
        visits[start:stop] += 1

    with using_threads(threads):
        over_slabs(count, length, visits := np.zeros(length, int))
    assert visits.tolist() == [1] * length


def test_parallel_calls_keep_their_order_and_share_the_threads():
    with using_threads(6):
        assert in_parallel(lambda item: (item, thread_count()), "abc") == [("a", 2), ("b", 2), ("c", 2)]
        assert thread_count() == 6
