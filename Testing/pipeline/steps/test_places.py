"""MNI space, fiducials and electrodes on the bundled head: the steps, their checks, the commands and the API."""

import mne
import nibabel as nib
import numpy as np
import pytest
import SimpleITK as sitk

from MorphoSegLogic.anatomy.align.prior import load_prior
from MorphoSegLogic.anatomy.atlas.fiducials import find_fiducials
from MorphoSegLogic.anatomy.atlas.mni_warp import sampled
from MorphoSegLogic.anatomy.atlas.skin import Skin
from MorphoSegLogic.cli import main
from MorphoSegLogic.core.volume import Volume, transform_points
from MorphoSegLogic.formats.markups import encode_markups
from MorphoSegLogic.formats.nifti import encode_nifti
from MorphoSegLogic.formats.positions import read_points
from MorphoSegLogic.formats.warps import encode_warp
from MorphoSegLogic.pipeline import Result
from MorphoSegLogic.pipeline.electrodes import electrodes, fiducials, fit_electrodes
from MorphoSegLogic.pipeline.engine.job import Job
from MorphoSegLogic.pipeline.mni import from_mni, mni_warp, to_mni
from MorphoSegLogic.pipeline.places import locate
from MorphoSegLogic.pipeline.report import summary
from MorphoSegLogic.pipeline.steps.registry import STEP_CODE
from MorphoSegLogic.pipeline.store.record import Record
from MorphoSegLogic.spec import AtlasParameters, InputError, given, labels, read_report
from MorphoSegLogic.spec.electrodes import system_names
from MorphoSegLogic.spec.stages import places
from MorphoSegLogic.spec.stages.head import HEAD_LABELS
from MorphoSegLogic.spec.stages.structures import BRAIN_LABELS
from MorphoSegLogic.spec.stages.tissues import T1_CORRECTED
from MorphoSegLogic.spec.warning_codes import WarningCode
from Testing.examples import run_example

LPS = np.array([-1, -1, 1])


def command(*words):
    return main(list(map(str, words)))


def run_step(job, step, compute=True):
    view, code = job.limited_to(step), STEP_CODE[step]
    for function in (code.compute, code.verify) if compute else (code.verify,):
        function(view, AtlasParameters())
    return view.findings


def failed(job, step):
    return {check["name"] for check in run_step(job, step, compute=False).checks if not check["passed"]}


def write_cap(result, path, **shifts):
    """A few electrodes as a digitiser gives them: in cm, with x to the front."""
    points = {"t3": locate(result, "T7"), "mine": locate(result, "CP4"), "Cz": locate(result, "Cz")}
    points = {
        name: at + shifts.get(name, 0) for name, at in (points | fiducials(result).points).items() if name != "Iz"
    }
    path.write_text("".join(f"{name} {y / 10} {-x / 10} {z / 10 + 4}\n" for name, (x, y, z) in points.items()))
    return path


def test_the_positions_are_near_the_published_ones(sample_result):
    name = "colin27_1005" if "colin27_1005" in mne.channels.get_builtin_montages() else "standard_1005"
    published = mne.channels.make_standard_montage(name).get_positions()["ch_pos"]
    found = electrodes(sample_result, "10-05")
    # The bundled release of Colin27 lies 1 mm further to the front and the top than theirs.
    errors = [np.linalg.norm(at - 1000 * published[name] - [0, 1, 1]) for name, at in found.items() if name != "Nz"]
    assert np.mean(errors) < 3.5 and np.max(errors) < 15
    assert list(electrodes(sample_result)) == system_names("10-10") and not fiducials(sample_result).estimated
    assert "Fiducials and electrodes" in (sample_result / "report.html").read_text("utf-8")


def test_a_face_and_an_ear_that_were_cut_off_are_estimated(sample_result):
    result = Result(sample_result)
    t1, head, truth = result.volume(T1_CORRECTED), result.volume(HEAD_LABELS), fiducials(sample_result).points

    def cut(volume):
        half = Volume(volume.data[::2, ::2, ::2], volume.affine @ np.diag([2, 2, 2, 1]))
        x, y, z = np.moveaxis(sampled(lambda points: points, half.affine, half.data.shape), -1, 0)
        return half.holding(half.data * ~(((y > 45) & (z < -28)) | ((x < -64) & (z < -25))))

    found = find_fiducials(Skin.of(cut(head)), cut(t1), mni_warp(sample_result))
    assert found.estimated == ("Nz", "LPA")
    assert max(np.linalg.norm(found.points[name] - truth[name]) for name in truth) < 8


def test_itk_reads_the_warp_and_anatomy_lands_on_the_templates(sample_result, tmp_path, capsys):
    points = np.random.default_rng(0).uniform(-130, 130, (500, 3))
    transform, there = sitk.ReadTransform(sample_result / "from_mni.tfm"), to_mni(sample_result, points)
    assert [transform.TransformPoint(point * LPS) for point in points] * LPS == pytest.approx(there, abs=1e-4)
    assert from_mni(sample_result, there) == pytest.approx(points, abs=0.01)

    template = load_prior().labels
    coarse = Volume(template.data[::3, ::3, ::3], template.affine @ np.diag([3, 3, 3, 1]))
    (tmp_path / "like.nii.gz").write_bytes(encode_nifti(coarse))
    words = ("--to", sample_result / BRAIN_LABELS.path, "--like", tmp_path / "like.nii.gz", "-o", tmp_path / "a.nii")
    assert command("mni", sample_result, *words) == 0 and "nearest voxel" in capsys.readouterr().out
    moved = nib.load(tmp_path / "a.nii")
    ours, theirs = (np.isin(each, labels.WHITE) for each in (moved.dataobj, coarse.data))
    assert 2 * (ours & theirs).sum() / (ours.sum() + theirs.sum()) > 0.8 and moved.header["sform_code"] == 4
    assert command("mni", sample_result, *words) == 2 and "exists" in capsys.readouterr().err


def test_a_volume_moves_as_its_points_do_and_large_labels_survive(sample_result):
    warp, affine = mni_warp(sample_result), np.diag([-3.0, 3, 3, 1])
    affine[:3, 3] = 60, -80, -40
    ramp = Volume(sampled(lambda points: points[..., 1], affine, (41, 45, 40)), affine)
    grid = Volume(np.zeros((30, 30, 30)), np.array([[0, 1.0, 0, -30], [1, 0, 0, -20], [0, 0, 1, 10], [0, 0, 0, 1]]))
    for resample, mapping in ((warp.volume_from_mni, warp.to_mni), (warp.volume_to_mni, warp.from_mni)):
        assert resample(ramp, grid).data == pytest.approx(sampled(mapping, grid.affine, (30,) * 3)[..., 1], abs=0.5)
    numbers = ramp.holding(np.where(ramp.data > -5, 614_454_277, -3).astype(np.int32))
    assert np.unique(warp.volume_from_mni(numbers, grid, labels=True).data).tolist() == [-3, 614_454_277]
    away = Volume(grid.data, grid.affine + np.outer([0, 0, 500, 0], [0, 0, 0, 1]))
    assert not warp.volume_from_mni(numbers, away, labels=True).data.any()


def test_points_and_places(sample_result, tmp_path, capsys):
    hand = locate(sample_result, "MNI: -38, -22, 56")
    assert command("mni", sample_result, "--from", "-38,-22,56", "-o", tmp_path / "a.mrk.json") == 0
    assert read_points(tmp_path / "a.mrk.json")["-38,-22,56"] == pytest.approx(hand, abs=1e-3)
    assert command("mni", sample_result, "--to", tmp_path / "a.mrk.json") == 0
    assert np.array(capsys.readouterr().out.split()[-3:], float) == pytest.approx([-38, -22, 56], abs=0.01)
    assert locate(sample_result, "t5") == pytest.approx(electrodes(sample_result, "10-20")["P7"])
    assert locate(sample_result, "1 2 3").tolist() == [1, 2, 3]
    for place, message in (("C33", "There is no place 'C33'"), ("mni:1,2", "no MNI coordinate")):
        with pytest.raises(InputError, match=message):
            locate(sample_result, place)
    with pytest.raises(InputError, match="shape"):
        to_mni(sample_result, [1, 2])
    assert command("mni", sample_result, "--from", "C3") == command("mni", tmp_path, "--to", 1, 2, 3) == 2


def test_own_electrodes_are_kept_and_follow_an_edit_of_the_fiducials(result_copy, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(summary, "write_page", lambda result, report: None)
    monkeypatch.chdir(tmp_path)
    before, points = electrodes(result_copy), fiducials(result_copy).points
    assert command("electrodes", result_copy, "--fit", write_cap(result_copy, tmp_path / "bad.sfp", mine=15)) == 2
    assert "mine by" in capsys.readouterr().err and not (result_copy / given.ELECTRODES.path).exists()
    write_cap(result_copy, tmp_path / "cap.sfp")
    assert list(run_example("electrodes", 0)["own"]) == ["t3", "mine", "Cz"]
    assert locate(result_copy, "MINE") == pytest.approx(before["CP4"], abs=0.1)
    assert read_report(result_copy).measures["atlas"]["own_electrodes"]["unit"] == "cm"

    points["nasion"] = points.pop("Nz") + np.array([0, 0, 8])
    (result_copy / places.FIDUCIALS.path).write_bytes(encode_markups(points))
    with pytest.raises(InputError, match=r"fiducials\.mrk\.json has changed"):
        fit_electrodes(result_copy, "cap.sfp")
    assert command("demo", "-o", result_copy, "--resume") == 0
    assert electrodes(result_copy, "10-10")["Cz"][1] - before["Cz"][1] == pytest.approx(-4, abs=1)
    assert electrodes(result_copy)["Cz"][1] < before["Cz"][1] - 5
    assert command("electrodes", result_copy, "--remove", "-o", "all.tsv") == 0
    assert list(read_points(tmp_path / "all.tsv")) == system_names("10-10")


def test_an_estimated_fiducial_is_reported_until_it_is_moved(result_copy, tmp_path):
    job, cap = Job(Record.load(result_copy)), write_cap(result_copy, tmp_path / "cap.sfp")
    points, own = job.points(places.FIDUCIALS), {name: at.tolist() for name, at in read_points(cap).items()}
    job.write_json(places.ESTIMATED_FIDUCIALS, {"Nz": points["Nz"].tolist()})
    given_fiducials = {name: own.pop(name) for name in ("Nz", "LPA", "RPA")}
    job.write_json(given.ELECTRODES, {"source": "cap.sfp", "electrodes": own, "fiducials": given_fiducials})
    assert run_step(job, places.FIDUCIALS_STEP, compute=False).measures["estimated_fiducials"] == ["Nz"]
    assert run_step(job, places.OWN_ELECTRODES_STEP).warnings[0]["code"] == WarningCode.FIT_BY_ESTIMATED_FIDUCIALS
    job.write_points(places.FIDUCIALS, points | {"Nz": points["Nz"] + 1})
    assert not run_step(job, places.FIDUCIALS_STEP, compute=False).measures["estimated_fiducials"]

    swapped = points | {"LPA": points["RPA"], "RPA": points["LPA"]}
    for edit, message in (
        (swapped, "LPA in .* mm from where a head has it"),
        ({"Nz": points["Nz"]}, "lacks the point Iz"),
    ):
        job.write_points(places.FIDUCIALS, edit)
        with pytest.raises(InputError, match=message):
            run_step(job, places.FIDUCIALS_STEP, compute=False)


def test_each_check_finds_a_damaged_file(result_copy):
    job = Job(Record.load(result_copy))
    lifted = job.points(places.ELECTRODES)
    lifted["Cz"] += [0, 0, 3]
    for file in (places.ELECTRODES, places.OWN_ELECTRODES):
        job.write_points(file, lifted)
    assert failed(job, places.ELECTRODES_STEP) == {"electrodes_on_skin"}
    assert failed(job, places.OWN_ELECTRODES_STEP) == {"own_electrodes_on_skin"}

    warp = job.warp(places.FROM_MNI)
    middle = np.rint((transform_points(warp.affine, np.zeros(3)) - warp.spline.origin) / warp.spline.spacing)
    warp.spline.coefficients[*middle.astype(int)] += 40
    job.write_bytes(places.FROM_MNI, encode_warp(warp.affine, warp.spline))
    assert failed(job, places.MNI_STEP) == {"mni_unfolded", "mni_round_trip"}


def test_without_a_head_model_there_are_no_electrodes(result_copy):
    job = Job(Record.load(result_copy))
    (result_copy / HEAD_LABELS.path).unlink()
    job.write_json(given.ELECTRODES, {})
    for step in places.STEPS[1:]:
        for file in step.outputs:
            (result_copy / file.path).unlink(missing_ok=True)
        assert not run_step(job, step).checks and not any(map(job.has, step.outputs))
