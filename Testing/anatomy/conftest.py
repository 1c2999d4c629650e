import pytest

from MorphoSegLogic.pipeline.engine.threads import limiting_threads


@pytest.fixture(autouse=True)
def threads_as_in_a_run():
    """Idle BLAS threads spin, which makes the recipes several times slower beside other tests."""
    with limiting_threads(None):
        yield
