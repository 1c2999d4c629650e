"""Results of another version of MorphoSeg are named, kept, and computed again only on request."""

import json

import pytest

from MorphoSegLogic import __version__
from MorphoSegLogic.cli import main
from MorphoSegLogic.pipeline import run, run_batch
from MorphoSegLogic.pipeline.store.record import RECORD
from MorphoSegLogic.spec import InputError, read_report
from MorphoSegLogic.spec.stages.tissues import BRAIN_MASK
from Testing.stand_in_steps import STEPS, save_ball

CORTEX = [step for step in STEPS if step.startswith("cortex.")]


def backdate(folder, steps):
    record = json.loads((folder / RECORD).read_bytes())
    for step in steps:
        record["steps"][step]["version"] = "0.0.9"
    (folder / RECORD).write_text(json.dumps(record))


@pytest.fixture
def t1(tmp_path, stand_ins):
    return save_ball(tmp_path / "scans/t1.nii.gz")


@pytest.fixture
def result(t1, tmp_path, stand_ins):
    assert run(t1, tmp_path / "result").step_versions == dict.fromkeys(STEPS, __version__)
    stand_ins.steps()
    return tmp_path / "result"


def test_resuming_keeps_the_steps_of_another_version_and_says_so(t1, result, stand_ins, capsys):
    backdate(result, CORTEX)
    assert main(["run", str(t1), "-o", str(result), "--resume"]) == 0
    words = capsys.readouterr().err
    assert "MorphoSeg 0.0.9 were kept in cortex;" in words and "--recompute" in words and "[other_version]" in words
    assert stand_ins.steps() == []
    assert [step for step, version in read_report(result).step_versions.items() if version != __version__] == CORTEX


def test_recompute_redoes_only_those_steps_and_only_once(t1, result, stand_ins):
    backdate(result, CORTEX)
    for due in (CORTEX, []):
        assert main(["run", str(t1), "-o", str(result), "--recompute"]) == 0
        assert sorted(stand_ins.steps()) == sorted(due)
    assert read_report(result).warnings == []


def test_recompute_keeps_edits_and_parameters(t1, result, stand_ins):
    (result / BRAIN_MASK.path).write_text("mine")
    run(t1, result, resume=True, parameters={"head": {"compartments": 3}})
    backdate(result, STEPS)
    stand_ins.steps()
    report = run(t1, result, recompute=True)
    assert sorted(stand_ins.steps()) == sorted(STEPS) and report.other_versions == []
    assert (result / BRAIN_MASK.path).read_text() == "mine" and report.parameters["head"]["compartments"] == 3


def test_a_scan_that_reads_differently_replaces_another_versions_result_only_on_request(result, tmp_path, monkeypatch):
    monkeypatch.setattr("MorphoSegLogic.pipeline.engine.inputs.screen", lambda t1, parameters: None)
    backdate(result, STEPS)
    other, before = save_ball(tmp_path / "other.nii.gz", radius=6), (result / BRAIN_MASK.path).read_bytes()
    with pytest.raises(InputError, match=r"MorphoSeg 0\.0\.9 .* Add --recompute"):
        run(other, result, resume=True)
    assert (result / BRAIN_MASK.path).read_bytes() == before
    run(other, result, recompute=True)
    assert (result / BRAIN_MASK.path).read_bytes() != before


def test_a_batch_skips_a_finished_subject_of_another_version_unless_told_to_recompute(t1, tmp_path, stand_ins):
    (outcome,) = run_batch(t1.parent, tmp_path / "results")
    backdate(outcome.result, CORTEX)
    stand_ins.steps()
    run_batch(t1.parent, tmp_path / "results")
    assert stand_ins.steps() == []
    run_batch(t1.parent, tmp_path / "results", recompute=True)
    assert sorted(stand_ins.steps()) == sorted(CORTEX)
