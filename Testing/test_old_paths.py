"""Each way of importing a moved module gives today's, in a process that has not yet imported it another way."""

import subprocess
import sys
from pathlib import Path

import pytest

from MorphoSegLogic import spec

SCRIPT = """
import importlib
from MorphoSegLogic.old_paths import MOVED

for old, new in MOVED.items():
    package, _, name = old.rpartition(".")
    exec({statement!r}.format(**globals()))
    assert found is importlib.import_module(new) and found.__name__ == new, old
"""


@pytest.mark.parametrize(
    "statement",
    ["import {old} as found", "from {package} import {name} as found", "import {package}; found = {old}"],
)
def test_a_moved_module_is_found_under_its_old_name(statement):
    subprocess.run(
        [sys.executable, "-c", SCRIPT.format(statement=statement)], cwd=Path(__file__).parents[1], check=True
    )


def test_a_name_that_never_was_is_still_an_error():
    assert not hasattr(spec, "nothing")
    with pytest.raises(ImportError):
        from MorphoSegLogic.spec import nothing  # noqa: F401
