"""Keeping a whole job within its number of threads, libraries included."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from threadpoolctl import threadpool_limits

from MorphoSegLogic.core.kernels import thread_count, using_threads

_ITK_VARIABLE = "ITK_GLOBAL_DEFAULT_NUMBER_OF_THREADS"


@contextmanager
def limiting_threads(count: int | None) -> Iterator[None]:
    """Within the `with` block, limit MorphoSeg's kernels, and keep BLAS and ITK to the thread that calls them.

    Those two get only small problems, and are called from threads that already fill the cores. Their limits hold for
    the whole process, and are lifted at the end.

    Args:
        count: The threads for the kernels; None for all cores.
    """
    with _itk_on_one_thread(), threadpool_limits(1), using_threads(count):
        yield


@contextmanager
def _itk_on_one_thread() -> Iterator[None]:
    """Limit ITK without importing it, which is slow. If it is loaded later, it finds its limit in the environment."""
    variable, before = os.environ.get(_ITK_VARIABLE), _swap_itk_threads(1)
    os.environ[_ITK_VARIABLE] = "1"
    try:
        yield
    finally:
        os.environ.pop(_ITK_VARIABLE, None)
        if variable is not None:
            os.environ[_ITK_VARIABLE] = variable
        _swap_itk_threads(before or (int(variable) if variable and variable.isdecimal() else thread_count()))


def _swap_itk_threads(count: int) -> int | None:
    """Set ITK's number of threads and return the earlier one; None if it is not loaded."""
    if (sitk := sys.modules.get("SimpleITK")) is None:
        return None
    before = sitk.ProcessObject.GetGlobalDefaultNumberOfThreads()
    sitk.ProcessObject.SetGlobalDefaultNumberOfThreads(count)
    return before
