"""The verdict, the codes of the warnings, and a failed alignment."""

import csv
import graphlib
import json

import pytest

from MorphoSegLogic.cli import main
from MorphoSegLogic.pipeline import run, run_batch
from MorphoSegLogic.pipeline.report.plausible_ranges import implausible_figures
from MorphoSegLogic.pipeline.report.summary import write_report
from MorphoSegLogic.pipeline.store.record import Findings, Record, StepRecord
from MorphoSegLogic.spec import InputError, read_report
from MorphoSegLogic.spec.stages.align import LANDMARKS, T1
from MorphoSegLogic.spec.warning_codes import CONSEQUENCES, WarningCode, explained_by
from Testing.stand_in_steps import save_ball


@pytest.fixture
def t1(tmp_path, stand_ins):
    return save_ball(tmp_path / "scans/a.nii.gz")


@pytest.mark.parametrize(
    ("raised", "reported", "verdict"),
    [
        ("", "", "good"),
        ("mask_lacks_brain noisy_scan", "mask_lacks_brain noisy_scan", "doubtful"),
        ("unusual_brain_size mask_lacks_brain scan_ends_in_brain bone_assumed", "scan_ends_in_brain", "doubtful"),
        ("mask_lacks_brain cavity", "cavity", "doubtful"),
        ("alignment_failed poor_match faint_commissures", "alignment_failed", "failed"),
    ],
)
def test_the_report_names_first_causes(raised, reported, verdict, tmp_path):
    warnings = [{"code": code, "message": "Look.", "position": [1.0, 2.0, 3.0]} for code in raised.split()]
    write_report(Record(tmp_path, steps={"align.fit": StepRecord({}, {}, {}, 0.0, Findings(warnings=warnings))}))
    written = json.loads((tmp_path / "report.json").read_text())
    assert [(each["code"], each["position"]) for each in written["warnings"]] == [
        (c, [1, 2, 3]) for c in reported.split()
    ]
    assert written["verdict"] == read_report(tmp_path).verdict == verdict


def test_no_warnings_hide_one_another_and_none_hides_a_failure():
    graphlib.TopologicalSorter(CONSEQUENCES).prepare()
    assert WarningCode.ALIGNMENT_FAILED not in explained_by(WarningCode)


@pytest.mark.parametrize("ml", [700, 2200])
def test_the_usual_ranges_follow_the_brains_size(sample_result, ml):
    report = read_report(sample_result)
    scale = (ml / report.volumes["brain_mask"]) ** (1 / 3)
    report.volumes.update({name: value * scale**3 for name, value in report.volumes.items()})
    for measures in report.measures.values():
        for ending, power in (("length_mm", 1), ("distance_mm", 1), ("cm2", 2)):
            names = [name for name, value in measures.items() if name.endswith(ending) and not isinstance(value, dict)]
            measures.update({name: measures[name] * scale**power for name in names})
    assert implausible_figures(report) == []
    report.volumes["brainstem"] /= 3
    assert [figure.name for figure in implausible_figures(report)] == ["Brainstem"]


def test_a_failed_alignment_names_its_cure_and_landmarks_rescue_it(t1, tmp_path, stand_ins, capsys):
    stand_ins.fault("lost", "a")
    results = tmp_path / "results"
    command = ["run", str(t1), "-o", str(results / "a"), "--resume"]
    assert main(command) == 1
    said = capsys.readouterr()
    assert said.out == "Verdict: failed.\n" and "[alignment_failed]" in said.err
    assert said.err.endswith("(no dark rim). Place AC, PC and MSP.\n")

    run_batch(t1.parent, results)
    (row,) = csv.DictReader((results / "cohort.csv").read_text("utf-8-sig").splitlines())
    assert (row["status"], row["verdict"], row["codes"]) == ("failed", "failed", "alignment_failed")

    (results / "a" / LANDMARKS.path).write_text("far")
    assert main(command) == 0 and "Verdict: good." in capsys.readouterr().out


def test_a_run_that_an_error_ended_is_not_good(t1, tmp_path):
    def interrupt(progress):
        if progress.stage == "cortex":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(t1, tmp_path / "result", progress=interrupt)
    assert [warning.code for warning in read_report(tmp_path / "result").warnings] == ["run_stopped"]
    assert run(t1, tmp_path / "result", resume=True).verdict == "good"


def test_a_turn_is_coded_remembered_and_never_applied_twice(t1, tmp_path, stand_ins):
    result = tmp_path / "result"
    assert main(["run", str(t1), "-o", str(result), "--turn", "rsp", "--until", "align"]) == 0
    stand_ins.steps()
    for scan in (t1, result / T1.path):
        assert [each.code for each in run(scan, result, resume=True, until="align").warnings] == ["scan_turned"]
    assert stand_ins.steps() == []
    with pytest.raises(InputError, match="give the original scan"):
        run(result / T1.path, result, resume=True, parameters={"align": {"turn": "RAS"}})
