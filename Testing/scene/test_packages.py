"""The private folder, filled by the real pip from wheels made here."""

import re
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest

from MorphoSegLogic.scene import TissuesLogic, packages
from MorphoSegLogic.spec import MorphoSegError


def write_wheel(folder, name, code):
    info = f"{name}-1.0.dist-info"
    with zipfile.ZipFile(folder / f"{name}-1.0-py3-none-any.whl", "w") as wheel:
        wheel.writestr(f"{name}.py", code)
        wheel.writestr(f"{info}/METADATA", f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n")
        wheel.writestr(f"{info}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n")
        wheel.writestr(f"{info}/RECORD", "")


@pytest.fixture
def home(tmp_path, monkeypatch):
    pytest.importorskip("pip")
    monkeypatch.setenv("MORPHOSEG_HOME", str(tmp_path / "home"))
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.setenv("PIP_FIND_LINKS", tmp_path.as_uri())
    monkeypatch.setattr(packages, "REQUIREMENTS", ("numpy==1.0",))
    return tmp_path / "home"


def test_the_requirements_are_the_projects_without_what_slicer_ships():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    lacking = [
        each for each in project["dependencies"] if not re.match(r"(scipy|SimpleITK|vtk|pillow|pydicom|h5py)\b", each)
    ]
    assert sorted(packages.REQUIREMENTS) == sorted(lacking)


def test_the_worker_alone_gets_the_private_numpy(t1, temporary, home, tmp_path):
    write_wheel(tmp_path, "numpy", "raise SystemExit('the private numpy')")
    with pytest.raises(MorphoSegError, match="the private numpy"):
        TissuesLogic(install=True).run(t1)
    assert packages.missing() == [] and list(home.iterdir()) == [packages.private_folder()]
    assert not any(str(home) in entry for entry in sys.path)


def test_a_failed_or_cancelled_installation_leaves_nothing(t1, temporary, home):
    TissuesLogic(install=True).start(t1).cancel()
    with pytest.raises(MorphoSegError, match=r"(?s)could not be installed.*numpy"):
        TissuesLogic(install=True).run(t1)
    assert packages.missing() == ["numpy"] and not list(home.iterdir()) and not list(temporary.iterdir())
