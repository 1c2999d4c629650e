import csv
import json
import os
import re
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
import pytest

from MorphoSegLogic.cli import main
from MorphoSegLogic.core.volume import Volume
from MorphoSegLogic.pipeline import run, run_batch
from MorphoSegLogic.pipeline.cohort.outcomes import Outcome, ranked
from MorphoSegLogic.pipeline.cohort.page import encode_page
from MorphoSegLogic.pipeline.cohort.subjects import find_subjects, with_scans
from MorphoSegLogic.pipeline.cohort.table import encode_table
from MorphoSegLogic.spec import InputError
from Testing.second_scans import save
from Testing.stand_in_steps import STEPS, save_ball


def found_among(folder, names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(bytes(128) + b"DICM" if "IM0" in name else b"")
    subjects = find_subjects(folder, folder / "results", set())
    return {each.name: None if each.fault else each.scan.relative_to(folder).as_posix() for each in subjects}


def table_of(results):
    with (results / "cohort.csv").open(encoding="utf-8-sig", newline="") as file:
        return {row["subject"]: row for row in csv.DictReader(file)}


def test_bids_gives_every_session_and_run_and_names_who_has_no_t1(tmp_path):
    wanted = {
        "sub-01": "sub-01/anat/sub-01_T1w.nii.gz",
        "sub-02_ses-a_run-1": "sub-02/ses-a/anat/sub-02_ses-a_run-1_T1w.nii",
        "sub-02_ses-a_run-2": "sub-02/ses-a/anat/sub-02_ses-a_run-2_T1w.nii",
        "sub-02_ses-b": "sub-02/ses-b/anat/sub-02_ses-b_UNIT1.nii.gz",
    }
    others = ["sub-01/anat/sub-01_T1w.json", "sub-01/anat/sub-01_part-phase_T1w.nii", "sub-03/anat/sub-03_T2w.nii"]
    others += [
        "sub-01/anat/sub-01_UNIT1.nii",
        "derivatives/x/sub-01/anat/sub-01_T1w.nii",
        "sub-01/anat/._sub-01_T1w.nii",
    ]
    assert found_among(tmp_path, [*wanted.values(), *others]) == wanted | {"sub-03": None}


def test_a_plain_folder_gives_files_and_subfolders(tmp_path):
    wanted = {"Zoë 1": "Zoë 1.NII.GZ", "old": "old.hdr", "b": "b/T1.mgz", "c": "c", "d_x": "d/x.nii", "d_y": "d/y.nii"}
    others = ["old.img", "list.xlsx", "b/t2.nii", "b/t1_mask.nii", "c/deep/IM001", "e/notes.txt", "results/a/t1.nii"]
    files = [name for name in wanted.values() if name != "c"]
    assert found_among(tmp_path, files + others) == wanted | {"e": None}
    twins = found_among(tmp_path / "twins", ["a.nii", "A.mgz"])
    assert len({name.lower() for name in twins}) == 2


def test_a_pd_is_the_one_of_the_same_name_or_the_only_one(tmp_path):
    wanted = {"sub-1": "sub-1_acq-tse_PDw", "sub-2_run-1": "sub-2_run-1_PDw", "sub-2_run-2": "sub-2_run-2_PDw"}
    others = ["sub-1_part-phase_PDw", "sub-1_PDmap", "sub-3_T1w", "sub-3_echo-1_PDw", "sub-3_echo-2_PDw", "sub-4_T1w"]
    names = [*(f"{name}_T1w" for name in wanted), *wanted.values(), *others]
    found_among(tmp_path, [f"{name[:5]}/anat/{name}.nii" for name in names])
    *paired, ambiguous, lacking = with_scans(find_subjects(tmp_path, tmp_path / "results", set()), "pd")
    assert {each.name: each.scans["pd"].stem for each in paired} == wanted
    assert "Name the one to use sub-3_PDw" in ambiguous.fault and not (lacking.scans or lacking.fault)
    assert paired[0].stamp() != replace(paired[0], pd=None).stamp()


def test_a_t2_and_a_ct_reach_the_result_and_a_missing_one_is_named(tmp_path, stand_ins):
    for name in ("sub-1/anat/sub-1_T1w", "sub-1/anat/sub-1_T2w", "sub-2/anat/sub-2_T1w"):
        save_ball(tmp_path / f"study/{name}.nii")
    ct = np.select([np.indices((30, 30, 30))[0] < limit for limit in (10, 20)], [-1000, 30], 1200)
    (tmp_path / "study/sub-2/ct").mkdir()
    save(Volume(ct, np.diag([6, 6, 6, 1])), tmp_path / "study/sub-2/ct/sub-2_ct.nii")
    assert main(["batch", str(tmp_path / "study"), "-o", str(tmp_path / "results"), "--with-t2", "--with-ct"]) == 0
    given = sorted(path.relative_to(tmp_path / "results").as_posix() for path in tmp_path.glob("results/*/given/*"))
    assert given == ["sub-1/given/t2.nii.gz", "sub-2/given/ct.nii.gz"]
    warnings = {name: row["warnings"] for name, row in table_of(tmp_path / "results").items()}
    assert warnings == {"sub-1": "No CT was found beside the T1.", "sub-2": "No T2 was found beside the T1."}


def test_a_pd_is_used_only_on_request_and_reruns_only_the_head(tmp_path, stand_ins):
    for name in ("sub-1_T1w", "sub-1_PDw", "sub-2_T1w"):
        save_ball(tmp_path / f"study/{name[:5]}/anat/{name}.nii")
    assert not any(each.scans for each in find_subjects(tmp_path / "study", tmp_path / "results", set()))
    run(tmp_path / "study/sub-1/anat/sub-1_T1w.nii", tmp_path / "results/sub-1")
    stand_ins.ran()
    assert main(["batch", str(tmp_path / "study"), "-o", str(tmp_path / "results"), "--with-pd"]) == 0
    ran = [step for name, step in stand_ins.ran() if name == "sub-1"]
    assert ran[0] == "head.label" and "head.shells" in ran
    assert [row["warnings"] for row in table_of(tmp_path / "results").values()] == [
        "",
        "No PD was found beside the T1.",
    ]


def test_a_lesion_beside_a_t1_is_given_on_request(tmp_path, stand_ins):
    names = [
        "sub-1_T1w",
        "sub-1_label-lesion_roi",
        "sub-1_space-MNI_desc-lesion_mask",
        "sub-2_T1w",
        "sub-2_desc-brain_mask",
    ]
    for name in names:
        save_ball(tmp_path / f"study/{name[:5]}/anat/{name}.nii")
    options = ["-o", str(tmp_path / "results"), "--with-lesion", "--until", "align"]
    assert main(["batch", str(tmp_path / "study"), *options]) == 0
    assert [path.parts[-3] for path in tmp_path.glob("results/*/given/lesion.nii.gz")] == ["sub-1"]


def test_failures_stop_nobody_and_finished_subjects_are_skipped(tmp_path, stand_ins, capsys):
    scans, results = tmp_path / "scans", tmp_path / "results"
    for name in ("a fine é", "crashing", "leaky"):
        save_ball(scans / f"{name}.nii.gz")
    (scans / "torn.nii.gz").write_bytes((scans / "leaky.nii.gz").read_bytes()[:400])
    faults = [stand_ins.fault("crash", "crashing"), stand_ins.fault("break", "leaky")]
    command = ["batch", str(scans), "-o", str(results), "--jobs", "2", "--until", "tissues"]

    assert main([*command, "--set", "tissues.method=fcm"]) == 1
    assert "1 of 4 subjects are done" in capsys.readouterr().out
    table = table_of(results)
    assert [row["status"] for row in table.values()] == ["done", "failed", "failed", "refused"]
    assert "died" in table["crashing"]["error"] and "2 pieces" in table["leaky"]["error"]
    assert "truncated" in table["torn"]["error"] and float(table["a fine é"]["brain_mask_ml"]) > 2000
    page = (results / "cohort.html").read_text(encoding="utf-8")
    assert page.index("torn") < page.index('href="a%20fine%20%C3%A9/report.')

    faults[0].unlink()
    for name in ("leaky", "torn"):
        (scans / f"{name}.nii.gz").unlink()
    stand_ins.ran()
    written = (results / "a fine é/report.json").stat().st_mtime_ns
    assert main(command) == 0
    assert stand_ins.ran() == [("crashing", step) for step in STEPS if step.startswith("tissues")]
    assert (results / "a fine é/report.json").stat().st_mtime_ns == written

    (results / "crashing/brain_mask.nii.gz").write_text("mine")
    save_ball(scans / "a fine é.nii.gz", radius=5)
    outcomes = {outcome.name: outcome for outcome in run_batch(scans, results, until="tissues")}
    assert stand_ins.ran() == [("crashing", "tissues.classify")]
    assert outcomes["a fine é"].status == "refused" and not outcomes["a fine é"].measures


def test_a_dask_worker_killed_midway_costs_nothing(tmp_path, stand_ins):
    distributed = pytest.importorskip("distributed")
    for name in "abc":
        save_ball(tmp_path / f"scans/{name}.nii")
    (tmp_path / "scans/torn.nii").write_text("no image")
    stand_ins.fault("hang", "b")
    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**settings, local_directory=tmp_path) as cluster, ThreadPoolExecutor(1) as pool:
        batch = pool.submit(run_batch, tmp_path / "scans", tmp_path / "results", dask=cluster.scheduler_address)
        worker = stand_ins.hanging_process()
        assert worker != os.getpid()
        os.kill(worker, signal.SIGTERM if sys.platform == "win32" else signal.SIGKILL)
        outcomes = batch.result(timeout=100)
        (tmp_path / "results/c/head_labels.nii.gz").unlink()
        (tmp_path / "scheduler.json").write_text(json.dumps({"address": cluster.scheduler_address}))
        run_batch(tmp_path / "scans", tmp_path / "results", dask=str(tmp_path / "scheduler.json"))
    assert [(each.name, each.status) for each in outcomes] == [("torn", "refused"), *((n, "done") for n in "abc")]
    ran = [step for name, step in stand_ins.ran() if name == "b"]
    assert ran.count("tissues.mask") == 2 and ran.count("align.fit") == 1
    assert len({(tmp_path / f"results/{name}/head_labels.nii.gz").read_bytes() for name in "abc"}) == 1


def test_an_interrupted_batch_ends_its_processes_and_keeps_its_table(tmp_path, stand_ins):
    for name in "abc":
        save_ball(tmp_path / f"scans/{name}.nii")
    stand_ins.fault("hang", "b")
    hanging = []

    def interrupt(progress):
        if progress.fraction:
            hanging.append(stand_ins.hanging_process())
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_batch(tmp_path / "scans", tmp_path / "results", jobs=1, progress=interrupt)
    assert not psutil.pid_exists(hanging[0]) and not (tmp_path / "results/c").exists()
    assert [row["status"] for row in table_of(tmp_path / "results").values()] == ["done", "unfinished", "unfinished"]


def outcome(name, ml=1400.0, warnings=(), status="done"):
    return Outcome(name, Path(name), Path(name), status, "", list(warnings), [], {"brain_mask_ml": ml})


def test_the_doubtful_come_first():
    usual = [outcome(f"a{n}", 1250.0 + 50 * n, ["All have this."]) for n in range(7)]
    odd = [outcome("x", warnings=["Rare."]), outcome("y", 600.0, ["All have this."]), outcome("z", status="failed")]
    order = ranked([outcome("0"), *usual, *odd])
    assert [each.name for each in order] == ["z", "y", "x", *(each.name for each in usual), "0"]
    assert [each.name for each in order if each.unusual] == ["y"]


def test_names_stay_text():
    outcomes = [outcome("=1+1 <b>", warnings=["<i>\n"])]
    assert b"\n'=1+1 <b>,done,1,1400.0," in encode_table(outcomes)
    assert not re.search(b"<[bi]>", encode_page(outcomes))


def test_a_batch_that_cannot_work_is_refused_at_once(tmp_path):
    scans = save_ball(tmp_path / "scans/a.nii").parent
    (tmp_path / "empty").mkdir()
    for folder, results, options, words in [
        (tmp_path / "empty", tmp_path / "out", {}, "no scans"),
        (scans / "a.nii", tmp_path / "out", {}, "no folder"),
        (scans, scans, {}, "holds the scans"),
        (scans, tmp_path, {}, "no batch made"),
        (scans, tmp_path / "out", {"with_pd": True}, "No T1 has a PD"),
        (scans, tmp_path / "out", {"with_lesion": True}, "No T1 has a mask"),
        (scans, tmp_path / "out", {"jobs": 0}, "1 or more"),
        (scans, tmp_path / "out", {"parameters": {"tissues": {"method": "magic"}}}, "magic"),
    ]:
        with pytest.raises(InputError, match=words):
            run_batch(folder, results, **options)
    assert not (tmp_path / "out").exists()
