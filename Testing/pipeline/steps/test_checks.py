"""The checks of `align` and `structures` fail on a damaged file, and no check at all lacks such a test."""

import ast
import re
from pathlib import Path

import numpy as np
import pytest

from MorphoSegLogic import pipeline
from MorphoSegLogic.core.arrays import among
from MorphoSegLogic.pipeline.engine.job import Job
from MorphoSegLogic.pipeline.steps.registry import STEP_CODE
from MorphoSegLogic.pipeline.store.record import Record
from MorphoSegLogic.spec import AlignParameters, StructuresParameters, labels
from MorphoSegLogic.spec.labels import Brain
from MorphoSegLogic.spec.stages.align import ALIGNMENT, LANDMARKS_STEP
from MorphoSegLogic.spec.stages.structures import BRAIN_LABELS, CSF_SHELL, CSF_STEP, LABEL_STEP


@pytest.fixture
def job(result_copy):
    return Job(Record.load(result_copy))


def failed(job, step, parameters):
    view = job.limited_to(step)
    STEP_CODE[step].verify(view, parameters)
    assert view.findings.checks
    return {check["name"] for check in view.findings.checks if not check["passed"]}


def test_a_fit_that_failed_breaks_the_alignments_guarantee(job):
    assert not failed(job, LANDMARKS_STEP, AlignParameters())
    job.write_arrays(ALIGNMENT, job.arrays(ALIGNMENT) | {"failed": np.array(True)})
    assert failed(job, LANDMARKS_STEP, AlignParameters()) == {"aligned"}


def test_a_hemisphere_without_cortex_is_found(job):
    brain = job.labels(BRAIN_LABELS)
    brain.data[brain.data == Brain.RIGHT_CORTEX] = Brain.CSF
    job.write_labels(BRAIN_LABELS, brain)
    assert failed(job, LABEL_STEP, StructuresParameters()) == {"hemispheres"}


def test_swapped_sides_are_found(job):
    assert not failed(job, LABEL_STEP, StructuresParameters())
    brain = job.labels(BRAIN_LABELS)
    for left, right in (labels.WHITE, labels.CORTEX):
        either = among(brain.data, (left, right))
        brain.data[either] = int(left + right) - brain.data[either]
    job.write_labels(BRAIN_LABELS, brain)
    assert failed(job, LABEL_STEP, StructuresParameters()) == {"sides"}


@pytest.mark.parametrize(
    ("where", "value"), [(np.s_[58:62, 108:112, 100:], False), (np.s_[-1, -1, -1], True)], ids=["hole", "island"]
)
def test_a_csf_shell_that_is_no_hollow_sphere_is_found(job, where, value):
    assert not failed(job, CSF_STEP, StructuresParameters())
    shell = job.mask(CSF_SHELL)
    shell.data[where] = value
    job.write_labels(CSF_SHELL, shell)
    assert failed(job, CSF_STEP, StructuresParameters()) == {"csf_shell"}


def test_every_check_is_named_in_a_test_of_what_has_failed():
    """A name that is made for each side, as in f"{side}_surfaces_are_spheres", counts by its fixed end."""
    code = "".join(path.read_text("utf-8") for path in Path(pipeline.__file__).parent.rglob("*.py"))
    names = set(re.findall(r'(?:job\.check\(|Check\(\s*"mesh",)\s*f?"(?:\{\w+\})?(\w+)"', code))
    assert len(names) == code.count("job.check(") + len(re.findall(r'Check\(\s*"mesh"', code))
    trees = (ast.parse(path.read_text("utf-8")) for path in Path(__file__).parents[1].rglob("test_*.py"))
    tests = [ast.unparse(node) for tree in trees for node in tree.body if getattr(node, "name", "").startswith("test_")]
    failing = "".join(test for test in tests if re.search(r"\bfailed(\(.*\))? ==", test))
    assert sorted(name for name in names if f"{name}'" not in failing) == []
