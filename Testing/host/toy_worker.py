"""The real worker, runner and files, with toy steps in place of the stages: a run takes a moment, not a minute.

Each step that runs appends its name to the file TOY_LOG. TOY_FAULT makes the brain mask's step misbehave, or,
as `lost`, the alignment fail until the landmarks are edited. `astray` only warns of that, and then refuses.
"""

import os
import subprocess
import sys
import time
import types
from pathlib import Path

import numpy as np

if __name__ == "__main__":
    sys.path[:1] = sys.argv[2:]

from MorphoSegLogic.cli import main
from MorphoSegLogic.formats.annotations import Annotation, encode_label_gifti
from MorphoSegLogic.formats.nifti import Stored
from MorphoSegLogic.formats.transforms import encode_transform
from MorphoSegLogic.meshing.mesh import Mesh
from MorphoSegLogic.pipeline import Result
from MorphoSegLogic.pipeline.engine.job import StepCode
from MorphoSegLogic.pipeline.report import summary
from MorphoSegLogic.spec import InputError, given
from MorphoSegLogic.spec.labels import Brain
from MorphoSegLogic.spec.parcels import COLUMNS, DESIKAN
from MorphoSegLogic.spec.slicer.nodes import NODES
from MorphoSegLogic.spec.stages import STAGES
from MorphoSegLogic.spec.stages.align import LANDMARKS, T1
from MorphoSegLogic.spec.stages.atlas import DESIKAN_FILES
from MorphoSegLogic.spec.stages.head import CT_STEP
from MorphoSegLogic.spec.stages.structures import BRAIN_LABELS, T2_STEP
from MorphoSegLogic.spec.stages.tissues import BRAIN_MASK, TISSUE_LABELS
from MorphoSegLogic.spec.warning_codes import WarningCode

_CORNERS = np.array([[1, 0, 0], [0, 1, 0], [0, 0, 1], [-1, 0, 0], [0, -1, 0], [0, 0, -1]], float)
_FACES = np.array([[0, 1, 2], [1, 3, 2], [3, 4, 2], [4, 0, 2], [1, 0, 5], [3, 1, 5], [4, 3, 5], [0, 4, 5]])
_ONLY_WITH = {T2_STEP: given.T2, CT_STEP: given.CT}
RADIUS = 5.0
ODD_PLACE = (-12.0, 30.0, 41.0)


def _misbehave(job, fault):
    if fault == "hang":
        # As under Slicer's launcher, the work is in a grandchild.
        child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])
        Path(os.environ["TOY_LOG"]).with_name("pids").write_text(f"{os.getpid()} {child.pid}")
        time.sleep(600)
    if fault == "wait":
        Path(os.environ["TOY_LOG"]).with_name("pids").write_text(str(os.getpid()))
        time.sleep(600)
    if fault == "crash":
        print("the last words", flush=True)
        os._exit(70)
    if fault == "bug":
        raise ZeroDivisionError("a slip")
    if fault == "warn":
        job.warn(WarningCode.ABNORMAL_REGION, "This <region> is odd.", np.array(ODD_PLACE))
        job.warn(WarningCode.NOISY_SCAN, "The scan is noisy.")
    if fault in ("refuse", "astray"):
        raise InputError("This is <b>no</b> head. Give a T1.")
    job.check("one_piece", "The brain is <one> piece.", fault != "break", "2 pieces")


def _step(stage, step):
    def run(job, parameters):
        with Path(os.environ["TOY_LOG"]).open("a") as log:
            print(f"{stage.name}.{step.name}", file=log)
        if step in _ONLY_WITH and not job.has(_ONLY_WITH[step]):
            return
        t1 = job.volume(T1)
        masks = [file for file in (BRAIN_MASK, TISSUE_LABELS) if file in step.inputs]
        inside = job.mask(masks[0]).data if masks else t1.data > t1.data.max() / 2
        if given.STOP in step.inputs and job.has(given.STOP):
            inside &= ~job.mask(given.STOP).data
        if BRAIN_MASK in step.outputs:
            _misbehave(job, os.environ.get("TOY_FAULT"))
            job.measure_volume("brain", inside.sum() / 1000)
            job.measure("sides", {"lh": {"area_mm2": 1.5}})
        if BRAIN_LABELS in step.outputs and (lesion := Result(job.folder)).has(given.LESION):
            job.measure_volume("left_lesion", lesion.mask(given.LESION).data.sum() / 1000)
        centre = t1.affine[:3] @ [*np.argwhere(inside).mean(axis=0), 1]
        for file in step.outputs:
            _write(job, file, t1, inside, centre)

    return run


def _write(job, file, t1, inside, centre):
    node = next((node for node in NODES if node.path == file.path), None)
    kind = node.kind if node else None
    if kind == "volume":
        job.write_image(file, t1)
    elif kind == "segmentation":
        labels = inside * node.segments[0].label
        if file == BRAIN_LABELS and (result := Result(job.folder)).has(given.LESION):
            labels[result.mask(given.LESION).data] = Brain.LEFT_LESION
        job.write_labels(file, t1.holding(labels))
    elif kind == "model":
        job.write_mesh(file, Mesh(centre + RADIUS * _CORNERS, _FACES))
    elif kind in ("points", "curve"):
        job.write_points(file, dict(zip(("AC", "PC", "MSP"), centre + _CORNERS[:3], strict=True)))
    elif kind == "transform":
        to_origin = np.eye(4)
        to_origin[:3, 3] = -Result(job.folder).points(LANDMARKS)["AC"]
        job.write_bytes(file, encode_transform(np.linalg.inv(to_origin) if node.on_head else to_origin))
    elif file.path.endswith(".label.gii"):
        job.write_bytes(file, encode_label_gifti(Annotation(np.arange(6) % 2, DESIKAN[:2]), {}))
    elif file == DESIKAN_FILES.volume:
        job.write_stored(file, Stored(t1.holding(inside * np.int16(1001))))
    elif file == DESIKAN_FILES.table:
        job.write_bytes(file, f"{','.join(COLUMNS)}\nlh,bankssts,1001,1,{inside.sum()},2.5,0,3\n".encode())
    elif file.path.endswith(".shape.gii"):
        job.write_values(file, np.arange(6.0))
    else:
        job.write_json(file, int(inside.sum()))


def _verify_landmarks(job, parameters):
    if os.environ.get("TOY_FAULT") == "astray":
        job.warn(WarningCode.ALIGNMENT_FAILED, "The alignment failed.")
    if os.environ.get("TOY_FAULT") == "lost":
        cure = "Place <AC>, PC and MSP, and run again with --resume."
        job.check("aligned", "The prior fits.", job.is_edited(LANDMARKS), "no dark rim", cure)


def put_in_place(set_item):
    """`set_item(mapping, key, value)` makes each replacement."""
    code = {
        step: StepCode(_step(stage, step), _verify_landmarks if LANDMARKS in step.outputs else None)
        for stage in STAGES
        for step in stage.steps
    }
    set_item(sys.modules, "MorphoSegLogic.pipeline.steps.registry", types.SimpleNamespace(STEP_CODE=code))
    set_item(
        vars(summary), "write_page", lambda result, report: (result.folder / "report.html").write_text(report.verdict)
    )


if __name__ == "__main__":
    put_in_place(dict.__setitem__)
    sys.exit(main(["worker", sys.argv[1]]))
