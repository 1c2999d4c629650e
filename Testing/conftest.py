import os
import shutil
from pathlib import Path

import pytest

from MorphoSegLogic.cli import main
from Testing.stand_in_steps import StandIns


@pytest.fixture(scope="session")
def sample_result(tmp_path_factory):
    """One complete run of the bundled sample, not to be changed. MORPHOSEG_SAMPLE_RESULT names a finished one."""
    if finished := os.environ.get("MORPHOSEG_SAMPLE_RESULT"):
        return Path(finished)
    folder = tmp_path_factory.mktemp("sample") / "result"
    assert main(["demo", "-o", str(folder)]) == 0
    return folder


@pytest.fixture
def result_copy(sample_result, tmp_path):
    return Path(shutil.copytree(sample_result, tmp_path / "result"))


@pytest.fixture
def stand_ins(tmp_path_factory, monkeypatch):
    return StandIns(tmp_path_factory.mktemp("steps") / "stand_ins", monkeypatch)
