"""Steps that take no time, to test what runs them. Each output is a digest of its step's inputs and parameters.

Each step that runs appends a line to `log` in the folder STAND_IN_FOLDER. A file there named `FAULT.RESULT` makes
the brain mask's step `hang`, `crash` or `break` its guarantee in the result folder of that name. With `lost`, the
alignment fails until the landmarks are edited. An edit steers a step only if it reads `far`, and `wrong` is refused.
"""

import hashlib
import os
import sys
import time
import types
from pathlib import Path

from MorphoSegLogic.spec.errors import InputError
from MorphoSegLogic.spec.stages import STAGES
from MorphoSegLogic.spec.stages.align import LANDMARKS, LANDMARKS_STEP, T1
from MorphoSegLogic.spec.stages.tissues import BRAIN_MASK, MASK_STEP

STEPS = [f"{stage.name}.{step.name}" for stage in STAGES for step in stage.steps]


def modules():
    checks = {MASK_STEP: _verify_mask, LANDMARKS_STEP: _verify_landmarks}
    code = {
        step: types.SimpleNamespace(compute=_step(stage, step), verify=checks.get(step))
        for stage in STAGES
        for step in stage.steps
    }
    return {
        "MorphoSegLogic.pipeline.report.page": types.SimpleNamespace(write_page=_write_page),
        "MorphoSegLogic.pipeline.steps.registry": types.SimpleNamespace(STEP_CODE=code),
    }


class StandIns:
    """Puts the steps in place, in this process and in those that it starts."""

    def __init__(self, folder, monkeypatch):
        self.folder = folder
        folder.mkdir()
        (folder / "sitecustomize.py").write_text(
            f"import sys, {__name__} as steps\nsys.modules.update(steps.modules())"
        )
        monkeypatch.setenv("STAND_IN_FOLDER", str(folder))
        monkeypatch.setenv("PYTHONPATH", os.pathsep.join([str(folder), str(Path(__file__).parents[1])]))
        monkeypatch.setattr("MorphoSegLogic.pipeline.report.summary.write_page", _write_page)
        for name, module in modules().items():
            monkeypatch.setitem(sys.modules, name, module)

    def ran(self):
        """(result, step) since the last call."""
        log = self.folder / "log"
        lines = log.read_text(encoding="utf-8").splitlines() if log.exists() else []
        log.unlink(missing_ok=True)
        return [tuple(line.split("\t")) for line in lines]

    def steps(self):
        return [step for _, step in self.ran()]

    def fault(self, kind, result):
        (path := self.folder / f"{kind}.{result}").touch()
        return path

    def hanging_process(self):
        deadline = time.monotonic() + 120
        while not (self.folder / "pid").exists():
            assert time.monotonic() < deadline
            time.sleep(0.05)
        return int((self.folder / "pid").read_text())


def save_ball(path, radius=8, brightness=100):
    import nibabel as nib
    import numpy as np

    distance = np.linalg.norm(np.indices((24, 25, 26)) - 12, axis=0)
    path.parent.mkdir(parents=True, exist_ok=True)
    nib.Nifti1Image(np.float32(brightness) * (distance < radius), np.eye(4)).to_filename(path)
    return path


def _write_page(result, report):
    (result.folder / "report.html").write_text("No pictures can be drawn of digests.")


def _fault(job, kind):
    return Path(os.environ["STAND_IN_FOLDER"], f"{kind}.{job.folder.name}")


def _step(stage, step):
    def run(job, parameters):
        folder = Path(os.environ["STAND_IN_FOLDER"])
        with (folder / "log").open("a", encoding="utf-8") as log:
            log.write(f"{job.folder.name}\t{stage.name}.{step.name}\n")
        if BRAIN_MASK in step.outputs:
            if _fault(job, "crash").exists():
                os._exit(70)
            if _fault(job, "hang").exists():
                _fault(job, "hang").unlink()
                (folder / "starting").write_text(str(os.getpid()))
                (folder / "starting").replace(folder / "pid")
                time.sleep(120)
            job.measure_volume("brain_mask", (job.volume(T1).data > 0).sum())
        digest = hashlib.sha256(repr(parameters).encode())
        for file in filter(job.has, step.inputs):
            digest.update(job.path(file).read_bytes())
        for edit in (job.path(file).read_bytes() for file in step.steered_by if job.is_edited(file)):
            if edit == b"wrong":
                raise InputError("The landmarks are wrong. Move them.")
            digest.update(edit if edit == b"far" else b"")
        for file in step.outputs:
            job.write_bytes(file, f"{file.path} {digest.hexdigest()}".encode())

    return run


def _verify_mask(job, parameters):
    sound = job.path(BRAIN_MASK).read_bytes() != b"broken" and not _fault(job, "break").exists()
    job.check("one_piece", "The brain is one piece.", sound, "1 piece" if sound else "2 pieces")


def _verify_landmarks(job, parameters):
    if _fault(job, "lost").exists():
        job.check("aligned", "The prior fits.", job.is_edited(LANDMARKS), "no dark rim", "Place AC, PC and MSP.")
