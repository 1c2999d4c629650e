"""A T2 and a CT of the sample. Both are simulated from its own whole head, with a change that only they can show."""

import numpy as np
import pytest

from MorphoSegLogic import morphology as m
from MorphoSegLogic.core.volume import Volume
from MorphoSegLogic.pipeline.engine.inputs import Inputs
from MorphoSegLogic.pipeline.engine.job import Job
from MorphoSegLogic.pipeline.steps import head, second_scans, structures, whole_head
from MorphoSegLogic.pipeline.store.head_files import on_grid_of
from MorphoSegLogic.pipeline.store.record import Record
from MorphoSegLogic.spec import SAMPLE, AlignParameters, HeadParameters, InputError, StructuresParameters, given
from MorphoSegLogic.spec.labels import CORTEX, Brain, Head
from MorphoSegLogic.spec.stages.head import HEAD_LABELS, HEAD_TISSUES
from MorphoSegLogic.spec.stages.structures import BRAIN_LABELS
from MorphoSegLogic.spec.stages.tissues import T1_CORRECTED
from Testing.second_scans import HOUNSFIELD, MOTION, T2, save, simulated

BONE = (Head.BONE, Head.COMPACT_BONE, Head.SPONGY_BONE)
INSIDE = (Head.WHITE, Head.GREY, Head.CSF, Head.BLOOD)
TOP = np.s_[:, :, 120:]


@pytest.fixture
def job(result_copy):
    (result_copy / "given").mkdir(exist_ok=True)
    return Job(Record.load(result_copy))


def dice(a, b):
    return 2 * np.count_nonzero(a & b) / (np.count_nonzero(a) + np.count_nonzero(b))


def with_thinner_skull(labels):
    """The inner 2 mm of the top of the skull are CSF. Returns the mask of what has changed."""
    changed = np.zeros(labels.data.shape, bool)
    changed[TOP] = (m.dilation(np.isin(labels.data, INSIDE), 2) & np.isin(labels.data, BONE))[TOP]
    labels.data[changed] = Head.CSF
    return changed


def test_a_ct_gives_bone_and_air(job):
    truth = job.volume(HEAD_TISSUES)
    fluid = with_thinner_skull(truth)
    deep = m.erosion(np.pad(job.volume(HEAD_LABELS).data > 0, 1), 4)[1:-1, 1:-1, 1:-1]
    blocked = deep & (truth.data == 0)  # Sinuses full of fluid.
    blocked[: len(blocked) // 2] = False
    truth.data[blocked] = Head.SCALP
    blocked, hollow = m.erosion(blocked, 2), m.erosion(deep & (truth.data == 0), 1)
    save(simulated(truth, HOUNSFIELD, every=(1, 1, 2)), job.path(given.CT))
    for step in (second_scans.register_ct, head.label, whole_head.label_whole_head, whole_head.verify_whole_head):
        step(job, HeadParameters())
    nested, found = (on_grid_of(job.volume(file), truth) for file in (HEAD_LABELS, HEAD_TISSUES))
    assert all(check["passed"] for check in job.findings.checks)
    assert np.mean(nested[fluid] == Head.CSF) > 0.75
    assert dice(np.isin(found, BONE), np.isin(truth.data, BONE)) > 0.9
    assert np.mean(found[blocked] == Head.SCALP) > 0.9
    assert np.mean(found[hollow] == 0) > 0.9


def test_a_t2_gives_the_inner_skull_and_takes_off_dura(job):
    truth, before = job.volume(HEAD_TISSUES), job.labels(BRAIN_LABELS)
    fluid = with_thinner_skull(truth)
    cortex = np.isin(before.data, CORTEX)
    dura = cortex & ~m.erosion(before.data > 0, 3) & ~m.dilation(np.isin(before.data, (2, 41)), 2.5)
    dura[:, :, :120] = False
    truth.data[on_grid_of(before.holding(dura.view(np.uint8)), truth) > 0] = Head.CSF
    save(simulated(truth, T2, blur=0.3), job.path(given.T2))
    second_scans.register_t2(job, StructuresParameters())
    structures.label(job, StructuresParameters())
    head.label(job, HeadParameters())
    after = job.labels(BRAIN_LABELS).data
    assert np.mean(after[dura] == Brain.CSF) > 0.6
    assert np.mean(np.isin(after[cortex & ~dura], CORTEX)) > 0.98
    assert np.mean(on_grid_of(job.volume(HEAD_LABELS), truth)[fluid] == Head.CSF) > 0.75


def test_a_t2_with_other_folds_and_a_t1_are_refused(job):
    mirrored = MOTION @ np.diag([-1, 1, 1, 1])
    save(simulated(job.volume(HEAD_TISSUES), T2, motion=mirrored, every=(2, 2, 2)), job.path(given.T2))
    with pytest.raises(InputError, match=r"does not show this brain's folds.*another person"):
        second_scans.register_t2(job, StructuresParameters())
    t1 = job.volume(T1_CORRECTED)
    save(Volume(t1.data[::2, ::2, ::2] * (1000 / t1.data.max()), t1.affine @ np.diag([2, 2, 2, 1])), job.path(given.T2))
    with pytest.raises(InputError, match="has the contrast of a T1"):
        second_scans.register_t2(Job(job.record), StructuresParameters())


def test_the_ct_of_a_head_of_another_shape_is_refused(job):
    rounder = MOTION @ np.diag([1.04, 0.94, 1, 1])
    save(simulated(job.volume(HEAD_TISSUES), HOUNSFIELD, motion=rounder, every=(2, 2, 2)), job.path(given.CT))
    with pytest.raises(InputError, match=r"has its bone on only.*another person.*delete given/ct"):
        second_scans.register_ct(job, HeadParameters())


def test_an_mri_given_as_ct_is_refused_before_the_run():
    with pytest.raises(InputError, match="is no CT of a head in Hounsfield units"):
        Inputs.read(SAMPLE, {"ct": SAMPLE}, {}, AlignParameters())
