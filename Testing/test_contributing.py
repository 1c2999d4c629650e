"""The stage and the export that CONTRIBUTING.md builds as examples still work."""

import re
import sys
import textwrap
import types

import meshio
import pytest

from MorphoSegLogic.pipeline.engine.job import Job
from MorphoSegLogic.pipeline.exports import export
from MorphoSegLogic.pipeline.store.record import Record
from MorphoSegLogic.spec.exports import EXPORTS
from MorphoSegLogic.spec.stages.tissues import BRAIN_MASK
from Testing.examples import DOCS


@pytest.fixture
def examples(monkeypatch):
    blocks = re.findall(r"```python\n(.*?) *```", (DOCS.parent / "CONTRIBUTING.md").read_text("utf-8"), re.S)
    modules = {}
    for name, block in zip(("spec.stages.hull", "pipeline.steps.hull", "pipeline.exports.obj"), blocks, strict=True):
        modules[name] = module = types.ModuleType(f"MorphoSegLogic.{name}")
        monkeypatch.setitem(sys.modules, module.__name__, module)
        exec(textwrap.dedent(block), vars(module))
    return modules


def test_the_stage(examples, result_copy):
    declared = examples["spec.stages.hull"]
    ((step, code),) = examples["pipeline.steps.hull"].STEPS.items()
    job = Job(Record.load(result_copy)).limited_to(step)
    code.compute(job, declared.HullParameters())
    code.verify(job, declared.HullParameters())
    assert [check["passed"] for check in job.findings.checks] == [True]
    assert job.mask(declared.HULL).data.sum() > job.mask(BRAIN_MASK).data.sum()


def test_the_export(examples, result_copy, tmp_path, monkeypatch):
    monkeypatch.setitem(EXPORTS, "obj", "the scalp as an OBJ file")
    (path,) = export(result_copy, "obj", tmp_path / "scalp")
    scalp = meshio.read(path)
    assert len(scalp.cells_dict["triangle"]) == 2 * len(scalp.points) - 4
