import json

import nibabel as nib
import numpy as np
import pytest

from MorphoSegLogic import morphology as m
from MorphoSegLogic.pipeline import Result, run
from MorphoSegLogic.pipeline.engine.job import Job
from MorphoSegLogic.pipeline.fe_mesh import make_mesh
from MorphoSegLogic.pipeline.steps import head
from MorphoSegLogic.pipeline.store.record import RECORD, Record
from MorphoSegLogic.spec import SAMPLE, GuaranteeError, HeadParameters, InputError, Parameters, given, read_report
from MorphoSegLogic.spec.stages.head import ASSUMED_BONE, HEAD_LABELS, PD_REGISTERED, SHELLS, SKIN
from MorphoSegLogic.spec.stages.tissues import BRAIN_MASK, T1_CORRECTED, TISSUE_LABELS


def rewrite(path, change):
    image = nib.load(path)
    nib.save(nib.Nifti1Image(change(np.asarray(image.dataobj).copy()), image.affine), path)


def failed(job):
    return {check["name"] for check in job.findings.checks if not check["passed"]}


@pytest.fixture
def job(result_copy):
    return Job(Record.load(result_copy))


def test_the_sample_has_a_closed_skull_of_human_size(sample_result):
    report, result = read_report(sample_result), Result(sample_result)
    checks = {check.name: check.passed for check in report.checks if check.stage == "head"}
    names = ("skull_closed", "shells_spheres", "shells_nested", "shells_apart", "cortex_inside_skull")
    assert checks.pop("whole_head_closed")
    assert checks == dict.fromkeys(names, True)
    assert 350 < report.volumes["head_bone"] < 750
    assumed = report.measures["head"]["assumed_bone_percent"]
    assert assumed["top"] < 2 < assumed["base"]

    labels, tissues = result.labels(HEAD_LABELS).data, result.labels(TISSUE_LABELS).data
    assert np.mean(labels[tissues == 1] == 1) > 0.97
    t1 = result.volume(T1_CORRECTED).data
    assert np.median(t1[labels == 4]) < 0.5 * np.median(t1[labels == 5])


def test_the_grid_grows_by_whole_voxels_under_the_sample(sample_result):
    labels, t1 = (Result(sample_result).volume(file) for file in (HEAD_LABELS, T1_CORRECTED))
    shift = (np.linalg.inv(t1.affine) @ labels.affine)[:3, 3]
    assert shift == pytest.approx(shift.round(), abs=1e-4)
    assert shift[2] < 0
    beyond = np.s_[:, :, : -round(shift[2])]
    assert np.array_equal(Result(sample_result).volume(ASSUMED_BONE).data[beyond] > 0, labels.data[beyond] == 4)


def test_the_old_name_of_the_default_method_still_works():
    assert HeadParameters(method="wolters") == HeadParameters(method="rays") == HeadParameters()
    assert Parameters().updated({"head": {"method": "wolters"}}).to_dict()["head"]["method"] == "rays"


@pytest.mark.parametrize("name", ["wolters", "rays"])
def test_a_result_saved_under_the_old_name_is_not_computed_again(result_copy, monkeypatch, name):
    record = json.loads((result_copy / RECORD).read_bytes())
    for parameters in (record["parameters"]["head"], record["steps"]["head.label"]["parameters"]):
        parameters["method"] = "wolters"
    (result_copy / RECORD).write_text(json.dumps(record))
    monkeypatch.setattr(head, "read_head_scan", None)  # Computing the labels would fail.
    run(SAMPLE, result_copy, parameters={"head": {"method": name}}, resume=True)
    assert Record.load(result_copy).steps["head.label"].seconds == record["steps"]["head.label"]["seconds"]


def test_dokladal_with_six_compartments(job, sample_result):
    parameters = HeadParameters(method="dokladal", compartments=6)
    head.label(job, parameters)
    head.verify_label(job, parameters)
    assert not failed(job)
    assert job.has(SKIN)
    assert job.findings.volumes["head_compact_bone"] > job.findings.volumes["head_spongy_bone"] > 0
    bone, default = job.labels(HEAD_LABELS).data >= 7, Result(sample_result).labels(HEAD_LABELS).data == 4
    assert bone[default].mean() > 0.7


def test_the_scripts_find_nearly_the_default_skull(job, sample_result):
    parameters = HeadParameters(method="wolters_scripts")
    for step in (head.label, head.verify_label, head.shells, head.verify_shells):
        step(job, parameters)
    assert not failed(job)
    bone, default = (result.labels(HEAD_LABELS).data[..., 80:] == 4 for result in (job, Result(sample_result)))
    assert 0.75 < 2 * (bone & default).sum() / (bone.sum() + default.sum()) < 1


def test_a_t1_given_as_pd_is_registered_but_not_used(job, sample_result):
    t1, moved = nib.load(job.path(T1_CORRECTED)), nib.affines.from_matvec(np.eye(3), [90, -120, 60])
    job.path(given.PD).parent.mkdir(exist_ok=True)
    nib.save(nib.Nifti1Image(t1.get_fdata(dtype=np.float32), moved @ t1.affine).slicer[:, :, ::2], job.path(given.PD))
    head.label(job, HeadParameters())
    assert np.corrcoef(*(job.volume(file).data.ravel()[::7] for file in (PD_REGISTERED, T1_CORRECTED)))[0, 1] > 0.98
    assert "The PD was not used" in job.findings.warnings[0]["message"]
    assert np.array_equal(job.volume(HEAD_LABELS).data, Result(sample_result).volume(HEAD_LABELS).data)


def test_a_stripped_scan_says_why_it_has_no_head_model(job):
    rewrite(job.path(T1_CORRECTED), lambda t1: t1 * nib.load(job.path(BRAIN_MASK)).get_fdata())
    head.label(job, HeadParameters())
    assert not job.written
    assert "skull-stripped" in job.findings.warnings[0]["message"]


def test_a_hole_in_an_edited_skull_is_found(job):
    def drill(labels):
        column = labels[90, 110]
        column[column == 4] = 5
        return labels

    rewrite(job.path(HEAD_LABELS), drill)
    head.verify_label(job, HeadParameters())
    assert failed(job) == {"skull_closed"}
    with pytest.raises(InputError, match="has changed since the run"):
        make_mesh(job.folder)
    with pytest.raises(GuaranteeError, match="The skull is closed"):
        run(SAMPLE, job.folder, resume=True)
    with pytest.raises(InputError, match="is open"):
        make_mesh(job.folder)


def test_an_unknown_label_is_named(job):
    rewrite(job.path(HEAD_LABELS), lambda labels: np.where(labels == 3, 6, labels))
    with pytest.raises(InputError, match="holds the label 6"):
        head.verify_label(job, HeadParameters())


def test_damaged_shells_fail_their_checks(job):
    scalp = job.mesh(SHELLS["scalp"])
    job.write_mesh(SHELLS["outer_skull"], scalp.transformed(nib.affines.from_matvec(np.eye(3), [1, 0, 0])))
    inner = job.mesh(SHELLS["inner_skull"])
    inner.vertices[:] = 0.9 * inner.vertices
    inner.faces[0] = inner.faces[0, ::-1]
    job.write_mesh(SHELLS["inner_skull"], inner)
    head.verify_shells(job, HeadParameters())
    assert failed(job) == {"shells_spheres", "shells_nested", "shells_apart", "cortex_inside_skull"}


def test_a_skull_without_its_marrow_and_outer_table_is_warned_of(job):
    inner, outer = (job.mesh(SHELLS[name]) for name in ("inner_skull", "outer_skull"))
    left_back = (outer.vertices[:, 0] < 0) & (outer.vertices[:, 1] < -30)
    step = outer.vertices - inner.vertices
    outer.vertices[left_back] = (inner.vertices + 2.5 * step / np.linalg.norm(step, axis=1, keepdims=True))[left_back]
    job.write_mesh(SHELLS["outer_skull"], outer)
    t1, bone = job.volume(T1_CORRECTED), job.labels(HEAD_LABELS).data == 4
    t1.data[m.erosion(bone, 2)] = np.percentile(t1.data, 99)  # Fatty marrow.
    job.write_image(T1_CORRECTED, t1)
    head.verify_shells(job, HeadParameters())
    (warning,) = job.findings.warnings
    assert warning["code"] == "marrow_as_scalp"
    assert warning["position"][0] < 0 and warning["position"][1] < -30


def test_a_skull_that_lies_in_the_scalp_is_warned_of(job):
    head.verify_shells(job, HeadParameters())
    assert not job.findings.warnings
    outer = job.mesh(SHELLS["outer_skull"])
    outward = outer.vertices - outer.vertices.mean(axis=0)
    outer.vertices[:] += 4 * outward / np.linalg.norm(outward, axis=1, keepdims=True)
    job.write_mesh(SHELLS["outer_skull"], outer)
    head.verify_shells(job, HeadParameters())
    assert [warning["code"] for warning in job.findings.warnings] == ["skull_off_edge"]
