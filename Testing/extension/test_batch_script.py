"""The documented script, in a process of its own on the test host."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path
from xml.etree import ElementTree

from MorphoSegLogic.spec import SAMPLE

CHECKOUT = Path(__file__).parents[2]


def batch(*arguments, **environment):
    script = CHECKOUT / "Resources" / "Scripts" / "MorphoSegBatch.py"
    command = [sys.executable, "-m", "Testing.host", "--no-splash", "--no-main-window", "--python-script", script]
    return subprocess.run(
        [*command, *arguments], cwd=CHECKOUT, env=os.environ | environment, capture_output=True, text=True
    )


def test_the_sample_gives_a_scene_and_status_0(sample_result, tmp_path):
    """`sample_result` is asked for so that the kernels are compiled already."""
    (temporary := tmp_path / "temporary").mkdir()
    done = batch(tmp_path / "scenes", SAMPLE, "--until", "tissues", TMPDIR=str(temporary))
    assert done.returncode == 0, done.stderr
    with zipfile.ZipFile(tmp_path / "scenes" / "colin27.mrb") as bundle:
        assert any(name.endswith("colin27 brain mask.seg.nrrd") for name in bundle.namelist())
        (scene,) = (ElementTree.fromstring(bundle.read(name)) for name in bundle.namelist() if name.endswith(".mrml"))
    corrected = scene.find("Volume[@name='colin27 corrected']").get("id")
    assert [view.get("references") for view in scene.iter("SliceComposite")] == [f"backgroundVolume:{corrected};"] * 3
    assert [len(scene.findall(kind)) for kind in ("Slice", "View", "Camera")] == [3, 1, 1]
    assert not list(temporary.glob("morphoseg*"))


def test_refused_inputs_are_all_named_and_give_status_2(tmp_path):
    (tmp_path / "colin27.mrb").write_text("earlier work")
    done = batch(tmp_path, tmp_path / "absent.nii", SAMPLE)
    assert done.returncode == 2 and "cannot load" in done.stderr and "colin27.mrb exists" in done.stderr
    assert (tmp_path / "colin27.mrb").read_text() == "earlier work" and "Traceback" not in done.stderr


def test_a_failing_worker_gives_status_1(tmp_path):
    (tmp_path / "numba.py").write_text("import os; os._exit(9)")
    done = batch(tmp_path / "scenes", SAMPLE, PYTHONPATH=str(tmp_path))
    assert done.returncode == 1 and "stopped unexpectedly (status 9)" in done.stderr
