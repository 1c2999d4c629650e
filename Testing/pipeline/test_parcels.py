"""The sample's parcels, `morphoseg parcels`, and what the cohort's table and the exports make of them."""

import csv
import io
import shutil
from pathlib import Path

import nibabel as nib
import numpy as np
import pytest

from MorphoSegLogic.cli import main
from MorphoSegLogic.formats.annotations import Annotation, encode_annot
from MorphoSegLogic.pipeline import Result, parcels
from MorphoSegLogic.pipeline.brain_stats import encode_aseg_stats
from MorphoSegLogic.pipeline.cohort.outcomes import Outcome
from MorphoSegLogic.pipeline.cohort.subjects import Subject
from MorphoSegLogic.pipeline.cohort.table import encode_table
from MorphoSegLogic.pipeline.cohort.workers import Ending
from MorphoSegLogic.pipeline.engine import runner
from MorphoSegLogic.pipeline.engine.job import Job
from MorphoSegLogic.pipeline.exports import parcels as exported
from MorphoSegLogic.pipeline.exports.request import ExportRequest
from MorphoSegLogic.pipeline.parcels import parcel_table
from MorphoSegLogic.pipeline.store.atlases import discard_outdated_atlases, unfinished_atlases
from MorphoSegLogic.pipeline.store.record import Record
from MorphoSegLogic.spec import read_report
from MorphoSegLogic.spec.parcels import Parcel, default_atlas_name, files_of_atlas
from MorphoSegLogic.spec.stages.atlas import ASEG_STATS, CORTEX_LABELS, DESIKAN_FILES, FSAVERAGE_THICKNESS, atlas_files
from MorphoSegLogic.spec.stages.cortex import OVERLAYS
from MorphoSegLogic.spec.stages.structures import FINE_ALIGNMENT, HYPOINTENSITIES
from MorphoSegLogic.spec.stages.sulcus import CENTRAL_SULCUS
from Testing.atlases import front_and_back
from Testing.examples import run_example

HALVES = files_of_atlas("halves")


def stats(path):
    """The measures and the rows of a .stats file, parsed as FreeSurfer's table scripts do."""
    lines = path.read_text().splitlines()
    measures = {cells[1]: float(cells[3]) for cells in (each.split(", ") for each in lines if "# Measure" in each)}
    (columns,) = (line.split()[2:] for line in lines if line.startswith("# ColHeaders"))
    rows = [dict(zip(columns, line.split(), strict=True)) for line in lines if not line.startswith("#")]
    return measures, {row["StructName"]: row for row in rows}


def test_the_parcels_lie_where_anatomy_has_them(sample_result):
    result = Result(sample_result)
    numbers, sulcus = result.volume(DESIKAN_FILES.volume).data, result.labels(CENTRAL_SULCUS).data
    for side, first in enumerate((1000, 2000), 1):
        banks = np.concatenate([numbers[np.roll(sulcus == side, shift, axis=1)] for shift in (-2, 2)])
        precentral, postcentral = (np.mean(banks[banks > 1000] == first + parcel) for parcel in (24, 22))
        assert min(precentral, postcentral) > 0.3 and precentral + postcentral > 0.95
    thickness = {(row["hemisphere"], row["parcel"]): row["thickness_mm"] for row in parcel_table(sample_result)}
    assert len(thickness) == 68
    for side in ("lh", "rh"):
        assert thickness[side, "insula"] > thickness[side, "precentral"] > thickness[side, "postcentral"]
        assert 0.88 < result.values(CORTEX_LABELS[side]).mean() < 0.96
        assert 0.88 < np.mean(result.values(FSAVERAGE_THICKNESS[side]) > 0) < 0.95
    assert run_example("parcels", 0, result=sample_result)["thickest"]["thickness_mm"] == max(thickness.values())
    assert "Left, medial" in (sample_result / "report.html").read_text("utf-8")


def test_the_stats_files_agree_with_the_report(sample_result):
    report, (measures, rows) = read_report(sample_result), stats(sample_result / "stats/lh.aparc.stats")
    assert len(rows) == 34 and sum(int(row["NumVert"]) for row in rows.values()) == measures["NumVert"]
    assert measures["MeanThickness"] == pytest.approx(report.measures["cortex"]["lh_mean_thickness_mm"], abs=0.01)
    assert sum(int(row["GrayVol"]) for row in rows.values()) == pytest.approx(measures["lhCortexVol"], rel=0.01)
    measures, rows = stats(sample_result / "stats/aseg.stats")
    assert float(rows["Left-Putamen"]["Volume_mm3"]) / 1000 == pytest.approx(report.volumes["left_putamen"], abs=0.01)
    assert measures["TotalGrayVol"] < measures["BrainSegVolNotVent"] < measures["BrainSegVol"] < measures["eTIV"]


def test_a_result_of_the_first_release_has_no_row_of_hypointensities(sample_result, monkeypatch):
    result = Result(sample_result)
    assert b"WM-hypointensities" in result.path(ASEG_STATS).read_bytes()
    monkeypatch.setattr(result, "has", lambda file: file != HYPOINTENSITIES)
    assert b"WM-hypointensities" not in encode_aseg_stats(result, [])


def test_another_atlas_parts_the_cortex_where_it_parts_fsaverage(result_with_atlas):
    result = Result(result_with_atlas)
    volume = result.volume(HALVES.volume)
    voxels = np.argwhere(volume.data > 1000)[::20]
    y = result.alignment(FINE_ALIGNMENT).points_to_mni(nib.affines.apply_affine(volume.affine, voxels))[:, 1]
    assert np.mean((volume.data[*voxels.T] % 1000 == 1) == (y > -20)) > 0.97
    rows, desikan = parcel_table(result_with_atlas, "halves"), parcel_table(result_with_atlas)
    assert [row["parcel"] for row in rows] == 2 * ["front", "'=back <b>", "nowhere"]
    assert rows[2]["vertices"] == 0 and np.isnan(rows[2]["thickness_mm"])
    assert sum(row["area_mm2"] for row in rows) == pytest.approx(sum(row["area_mm2"] for row in desikan), rel=0.005)
    assert list(stats(result.path(HALVES.stats["rh"]))[1]) == ["front", "=back_<b>"]


def test_a_cohorts_table_has_a_column_for_each_parcel(result_with_atlas):
    outcome = Outcome.of(Subject("one", Path("one.nii")), result_with_atlas, Ending("done", ""))
    (row,) = csv.DictReader(io.StringIO(encode_table([outcome]).decode("utf-8-sig")))
    assert float(row["rh_insula_thickness_mm"]) == parcel_table(result_with_atlas)[-1]["thickness_mm"]
    assert float(row["halves.lh_front_area_mm2"]) > 10_000 and row["halves.lh_nowhere_thickness_mm"] == ""


def test_an_outdated_atlas_is_made_again_and_an_edit_of_it_is_kept(result_with_atlas, tmp_path, monkeypatch):
    folder = shutil.copytree(result_with_atlas, tmp_path / "result")
    job, made = Job(Record.load(folder)), []
    assert unfinished_atlases(job.record) == []
    job.path(HALVES.table).write_text("mine")
    job.write_values(OVERLAYS["lh"]["thickness"], 2 * job.values(OVERLAYS["lh"]["thickness"]))
    discard_outdated_atlases(job.record)
    assert list(atlas_files(folder)) == ["desikan"] and not job.has(HALVES.volume)
    monkeypatch.setattr(parcels, "bring_atlas", lambda job, name: made.append(name))
    runner._bring_atlases(job)
    assert made == ["halves"]
    assert main(["parcels", str(folder), "--remove", "halves"]) == 0
    assert [path.read_text() for path in (folder / "atlases/halves").iterdir()] == ["mine"]


def test_what_the_command_refuses(sample_result, tmp_path, capsys):
    left, right = front_and_back(tmp_path, "lh", name="a.annot"), front_and_back(tmp_path, "rh", name="b.annot")
    table = (Parcel("unknown", (1, 1, 1)), Parcel("all", (2, 2, 2)))
    for name, values in (("own", np.ones(5000, int)), ("empty", np.zeros(10242, int)), ("rh", np.ones(10242, int))):
        (tmp_path / f"{name}.annot").write_bytes(encode_annot(Annotation(values, table)))
    for folder, words, message in (
        (sample_result, ("--annot", right, left), "b.annot is not of the left side"),
        (sample_result, ("--annot", tmp_path / "rh.annot", right), "rh.annot is not of the left side"),
        (sample_result, ("--annot", left, left), "a.annot is not of the right side"),
        (sample_result, ("--annot", tmp_path / "own.annot", right), "5,000 vertices"),
        (sample_result, ("--annot", tmp_path / "empty.annot", right), "gives no vertex a parcel"),
        (sample_result, ("--annot", left, right, "--name", "my atlas"), "cannot name an atlas"),
        (sample_result, ("--annot", left, right, "--name", "aparc"), "is taken"),
        (sample_result, ("--remove", "desikan"), "no added atlas"),
        (sample_result, ("--name", "x"), "--annot"),
        (tmp_path, ("--annot", left, right), str(tmp_path)),
    ):
        assert main(["parcels", *map(str, (folder, *words))]) == 2
        assert message in capsys.readouterr().err
    assert not (sample_result / "atlases").exists()


@pytest.mark.parametrize(
    ("file", "name"),
    [
        ("lh.aparc.a2009s.annot", "aparc.a2009s"),
        ("Yeo 7_left.ANNOT", "Yeo_7"),
        ("tpl-fsaverage_hemi-L_dseg.label.gii", "tpl-fsaverage_dseg"),
        ("lh.HCP-MMP1.annot", "HCP-MMP1"),
    ],
)
def test_an_atlas_is_named_after_its_file(file, name):
    assert default_atlas_name(Path(file)) == name


def test_the_names_in_bids_and_simnibs(result_with_atlas, tmp_path, monkeypatch):
    monkeypatch.setattr(exported, "spherical_map", lambda white: white)  # The exports' own tests make the spheres.
    request = ExportRequest(Result(result_with_atlas), tmp_path, None, None, lambda progress: None)
    made = exported.for_bids(request)
    for atlas, files in atlas_files(result_with_atlas).items():
        rows = csv.DictReader(io.StringIO(made[f"seg-{atlas}_dseg.tsv"].decode()), delimiter="\t")
        assert {0, *(int(row["index"]) for row in rows)} >= set(
            np.unique(request.result.volume(files.volume).data[::3])
        )
    assert b"nowhere\t1003\t0.0\t0.0\tn/a" in made["seg-halves_morph.tsv"]
    assert "hemi-R_space-fsaverage_desc-reg_sphere.surf.gii" in made
    names = ("central", "pial", "sphere", "sphere.reg", "white")
    assert set(exported.for_simnibs(request)) == {f"surfaces/{s}.{name}.gii" for s in ("lh", "rh") for name in names}


def test_a_result_without_the_stage_gives_the_exports_nothing(tmp_path):
    request = ExportRequest(Result(tmp_path), tmp_path, None, None, None)
    assert not exported.for_mne(request.result, None) | exported.for_simnibs(request) | exported.for_bids(request)
