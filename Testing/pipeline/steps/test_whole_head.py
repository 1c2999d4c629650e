"""The whole head of the sample, whose world is MNI space, so that anatomy can be named by its coordinates."""

import numpy as np
import pytest
from scipy import ndimage

from MorphoSegLogic.core.volume import transform_points
from MorphoSegLogic.pipeline import Result
from MorphoSegLogic.pipeline.engine.job import Job
from MorphoSegLogic.pipeline.steps import head, whole_head
from MorphoSegLogic.pipeline.store.record import Record
from MorphoSegLogic.spec import HeadParameters
from MorphoSegLogic.spec.labels import Head
from MorphoSegLogic.spec.stages.head import HEAD_LABELS, HEAD_TISSUES
from MorphoSegLogic.spec.stages.tissues import T1_CORRECTED

AIR, BONE = [0], [Head.COMPACT_BONE, Head.SPONGY_BONE]


@pytest.fixture(scope="module")
def tissues(sample_result):
    return Result(sample_result).volume(HEAD_TISSUES)


@pytest.fixture
def job(result_copy):
    return Job(Record.load(result_copy))


def around(labels, point):
    x, y, z = np.rint(transform_points(np.linalg.inv(labels.affine), np.array(point, float))).astype(int)
    return labels.data[x - 1 : x + 2, y - 1 : y + 2, z - 1 : z + 2]


def failed(job):
    return {check["name"] for check in job.findings.checks if not check["passed"]}


@pytest.mark.parametrize(
    ("point", "expected"),
    [
        pytest.param((33, 60, -36), [Head.EYES], id="right eye"),
        pytest.param((-35, 60, -36), [Head.EYES], id="left eye"),
        pytest.param((4, 15, -38), AIR, id="sphenoid sinus"),
        pytest.param((28, 40, -62), AIR, id="maxillary sinus"),
        pytest.param((0, -10, -55), [Head.SPONGY_BONE], id="clivus"),
        pytest.param((40, -26, -40), BONE, id="petrous bone"),
        pytest.param((5, -3, -22), [Head.CSF], id="suprasellar cistern"),
        pytest.param((26, 42, -30), [Head.SCALP], id="fat of the orbit"),
    ],
)
def test_the_sample_has_each_tissue_in_its_place(tissues, point, expected):
    assert np.isin(around(tissues, point), expected).mean() > 0.8


def test_the_eyes_are_two_balls_of_human_size(tissues):
    eyes, count = ndimage.label(tissues.data == Head.EYES)
    assert count == 2
    assert np.bincount(eyes.ravel())[1:] * tissues.voxel_ml == pytest.approx([7.2, 7.2], abs=1.2)


def test_the_sagittal_sinus_runs_unbroken_under_the_top_of_the_skull(tissues):
    blood = transform_points(tissues.affine, np.argwhere(tissues.data == Head.BLOOD))
    top = blood[blood[:, 2] > 55]
    assert set(range(-65, 20)) <= set(np.rint(top[:, 1]).astype(int))
    assert np.percentile(np.abs(top[:, 0]), 90) < 8
    assert 10 < len(blood) * tissues.voxel_ml < 40


def test_the_nested_skull_spares_the_suprasellar_cistern(sample_result, tissues):
    nested = Result(sample_result).volume(HEAD_LABELS)
    assert (around(nested, (5, -3, -22)) == Head.CSF).all()
    assert np.mean(tissues.data[nested.data == Head.WHITE] == Head.WHITE) == 1


def test_a_defaced_head_has_a_closed_skull_and_no_eyes(job):
    t1 = job.volume(T1_CORRECTED)
    t1.data[:, 150:, :45] = 0
    job.write_image(T1_CORRECTED, t1)
    for step in (head.label, head.verify_label, whole_head.label_whole_head, whole_head.verify_whole_head):
        step(job, HeadParameters(compartments=3))
    assert not failed(job)
    assert job.findings.measures["eyes_found"] == job.findings.volumes["whole_head_eyes"] == 0
    assert {Head.WHITE, Head.CSF, Head.BLOOD} < set(np.unique(job.volume(HEAD_TISSUES).data[::2, ::2, ::2]))


@pytest.mark.parametrize("outside", [0, Head.EYES, Head.SCALP])
def test_an_opening_in_the_whole_head_is_found(job, outside):
    tissues = job.volume(HEAD_TISSUES)
    tissues.data[tuple(np.argwhere(tissues.data == Head.CSF)[0] - 1)] = outside  # At a corner only.
    job.write_labels(HEAD_TISSUES, tissues)
    whole_head.verify_whole_head(job, HeadParameters())
    assert failed(job) == {"whole_head_closed"}
