"""A step sees the files as they lie on the disk, and only the files and parameters that it declares."""

import sys

import numpy as np
import pytest

from MorphoSegLogic.formats.nifti import encode_nifti
from MorphoSegLogic.meshing.icosphere import icosphere
from MorphoSegLogic.pipeline import run
from MorphoSegLogic.pipeline.engine.job import Job, StepCode
from MorphoSegLogic.pipeline.store.record import Record
from MorphoSegLogic.spec import GuaranteeError
from MorphoSegLogic.spec.declarations import ResultFile
from MorphoSegLogic.spec.stages import STAGES
from MorphoSegLogic.spec.stages.align import READING_PARAMETERS, T1
from MorphoSegLogic.spec.stages.head import HEAD_LABELS
from MorphoSegLogic.spec.stages.tissues import BRAIN_MASK, MASK_STEP
from Testing.stand_in_steps import save_ball


@pytest.fixture
def run_with_mask_step(tmp_path, stand_ins):
    def run_with(*functions):
        sys.modules["MorphoSegLogic.pipeline.steps.registry"].STEP_CODE[MASK_STEP] = StepCode(*functions)
        return run(save_ball(tmp_path / "t1.nii.gz"), tmp_path / "result", until="tissues")

    return run_with


def test_the_checks_of_a_fresh_run_notice_a_writer_that_spoils_the_file(run_with_mask_step, monkeypatch):
    def compute(job, parameters):
        t1 = job.volume(T1)
        job.write_labels(BRAIN_MASK, t1.holding(t1.data > 0))

    def verify(job, parameters):
        job.check("solid", "The mask has no cavity.", job.mask(BRAIN_MASK).data[12, 12, 12], "as found")

    def with_a_cavity(volume, slope):
        data = volume.data.copy()
        data[12, 12, 12] *= data.dtype != np.uint8
        return encode_nifti(volume.holding(data), slope)

    assert run_with_mask_step(compute, verify).verdict == "good"
    monkeypatch.setattr("MorphoSegLogic.pipeline.engine.job.encode_nifti", with_a_cavity)
    with pytest.raises(GuaranteeError, match="The mask has no cavity"):
        run_with_mask_step(compute, verify)


def test_a_mesh_comes_back_with_the_rounding_of_its_file(tmp_path):
    job, file = Job(Record(tmp_path)), ResultFile("ball.surf.gii", "a ball")
    for mesh in (icosphere(1), icosphere(2)):
        job.write_mesh(file, mesh)
        found = job.mesh(file).vertices
        assert np.array_equal(found, mesh.vertices.astype(np.float32)) and not np.array_equal(found, mesh.vertices)


def test_a_step_cannot_read_a_file_that_it_does_not_declare(run_with_mask_step):
    with pytest.raises(LookupError, match="does not declare head_labels"):
        run_with_mask_step(lambda job, parameters: job.has(HEAD_LABELS))


def test_a_step_cannot_read_a_parameter_that_it_does_not_declare(run_with_mask_step):
    with pytest.raises(LookupError, match=r"tissues\.mask does not declare the parameter method"):
        run_with_mask_step(lambda job, parameters: parameters.method)


@pytest.mark.parametrize("stage", STAGES, ids=lambda stage: stage.name)
def test_every_parameter_is_declared_by_something_that_reads_it(stage):
    read = {name for step in stage.steps for name in step.parameters}
    read |= set(READING_PARAMETERS if stage is STAGES[0] else ())
    assert read == {parameter.name for parameter in stage.parameters.declared()}
