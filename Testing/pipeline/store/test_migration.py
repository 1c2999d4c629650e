"""Result folders of format 1, and of any release whose steps declared less than today's."""

import dataclasses
import json

import pytest

from MorphoSegLogic.pipeline import run
from MorphoSegLogic.pipeline.engine.runner import is_finished
from MorphoSegLogic.pipeline.store.outdated import require_current
from MorphoSegLogic.pipeline.store.record import RECORD, Record
from MorphoSegLogic.spec import InputError, given, read_report
from MorphoSegLogic.spec.stages.align import LANDMARKS, SCAN
from MorphoSegLogic.spec.stages.structures import HYPOINTENSITIES
from MorphoSegLogic.spec.stages.tissues import BRAIN_MASK
from Testing.stand_in_steps import save_ball

WARNINGS = {"The slices are 4 mm thick.": "thick_slices", "No left central sulcus was found.": "no_central_sulcus"}
WARNINGS |= {"Something else.": "uncoded"}


def make_old(folder):
    """As format 1 had it. SCAN stands for a file that was always there, but that a step did not read then."""
    record = json.loads((folder / RECORD).read_text())
    (folder / HYPOINTENSITIES.path).unlink()
    del record["written"][HYPOINTENSITIES.path], record["parameters"]["align"]["turn"]
    record["parameters"]["head"] |= {"least_bone": 3.5, "since_removed": 1}
    for key, step in record["steps"].items():
        del step["version"]
        step["parameters"] = record["parameters"][key.partition(".")[0]]
        for path in (given.LESION.path, HYPOINTENSITIES.path, SCAN.path):
            step["inputs"].pop(path, None)
            step["outputs"].pop(path, None)
    record["steps"]["align.fit"]["inputs"].pop(LANDMARKS.path, None)
    note, *others = WARNINGS
    record["notes"], record["steps"]["sulcus.find"]["computed"]["warnings"] = {"work/t1.nii.gz": [note]}, others
    report = dataclasses.asdict(read_report(folder))
    del report["step_versions"]
    report["versions"]["morphoseg"] = "0.1.0"
    report["warnings"] = [{"stage": "align", "message": text} for text in WARNINGS]
    for check in report["checks"] + record["steps"]["tissues.mask"]["verified"]["checks"]:
        del check["cure"]
    for path, content in ((RECORD, record), ("report.json", report)):
        (folder / path).write_text(json.dumps(content | {"format_version": 1}))


@pytest.fixture
def t1(tmp_path, stand_ins):
    return save_ball(tmp_path / "t1.nii.gz")


@pytest.fixture(params=[(), (LANDMARKS, BRAIN_MASK)], ids=["plain", "edited"])
def old(t1, tmp_path, stand_ins, request):
    run(t1, folder := tmp_path / "old")
    for file in request.param:
        (folder / file.path).write_text("mine")
    run(t1, folder, resume=True)
    make_old(folder)
    stand_ins.steps()
    return folder


def test_it_is_read_and_resumed_with_nothing_computed_or_lost(t1, old, stand_ins):
    before, files = read_report(old), set(old.rglob("*"))
    assert {each.message: each.code for each in before.warnings} == WARNINGS and before.verdict == "doubtful"
    require_current(Record.load(old))
    assert before.other_versions == ["0.1.0"]
    for _ in range(2):
        after = run(t1, old, resume=True)
        assert stand_ins.steps() == [] and set(old.rglob("*")) == files
    assert is_finished(old, {}, None) and after.other_versions == ["0.1.0"]
    assert WARNINGS.items() <= {each.message: each.code for each in after.warnings}.items()
    assert (after.format_version, after.checks, after.edited) == (2, before.checks, before.edited)
    assert after.parameters["head"]["least_bone"] == 3.5 and after.parameters["align"]["turn"] == "RAS"


def test_what_changes_in_it_is_still_noticed(t1, old, stand_ins):
    (old / SCAN.path).write_text("{}")
    with pytest.raises(InputError, match=r"scan\.json has changed since the run"):
        require_current(Record.load(old))
    run(t1, old, resume=True)
    assert "tissues.classify" in stand_ins.steps()
