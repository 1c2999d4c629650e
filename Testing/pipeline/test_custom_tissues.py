"""A user's mask with a name and a conductivity, from the command to the exports."""

import meshio
import nibabel as nib
import numpy as np
import pytest
from scipy.io import loadmat

from MorphoSegLogic.cli import main
from MorphoSegLogic.formats.vtu import read_vtu
from MorphoSegLogic.meshing.connections import boundary_nodes
from MorphoSegLogic.meshing.quality import dihedral_angles
from MorphoSegLogic.pipeline import Result
from MorphoSegLogic.pipeline.exports import export
from MorphoSegLogic.pipeline.fe_mesh import make_mesh
from MorphoSegLogic.pipeline.mesh_checks import examined
from MorphoSegLogic.pipeline.mesh_model import MeshModel
from MorphoSegLogic.pipeline.store.custom_masks import read_custom_masks
from MorphoSegLogic.spec import SAMPLE, InputError
from MorphoSegLogic.spec.conductivities import read_conductivities
from MorphoSegLogic.spec.custom_tissues import read_custom_tissues
from MorphoSegLogic.spec.labels import Head
from MorphoSegLogic.spec.meshes import MeshParameters
from MorphoSegLogic.spec.stages.align import T1
from MorphoSegLogic.spec.stages.head import HEAD_LABELS
from Testing import ball_head
from Testing.ball_head import AFFINE, HOLE, NESTED, RADIUS, X, Y, Z, give, save_mask
from Testing.examples import run_example
from Testing.stand_in_steps import save_ball

PLATE = (np.abs(RADIUS - 20.6) < 0.6) & (X < -8) & (Z > 8)


@pytest.fixture
def folder(tmp_path):
    return ball_head.write_result(tmp_path / "result")


@pytest.mark.parametrize("tissues", ["nested", "whole"])
@pytest.mark.parametrize("kind", ["tet", "hex"])
def test_a_hole_goes_right_through_the_bone_and_a_thin_plate_keeps_its_volume(folder, kind, tissues):
    give(folder, hole=(HOLE, 1.65), plate=(PLATE, 6e5))
    report = make_mesh(folder, MeshParameters(kind=kind, tissues=tissues))
    assert report["skull_openings_mm2"] == {"hole": pytest.approx(np.pi * 4**2, rel=0.1)}
    assert all(abs(report["volume_errors_percent"][name]) < 3 for name in ("hole", "plate"))
    mesh = read_vtu(folder / f"head_{kind}.vtu")
    x, y, z = mesh.points[mesh.cells].mean(axis=1).T
    along_the_hole = mesh.labels[(np.hypot(x, y) < 2.5) & (z > 12)]
    assert {Head.CSF, 52, Head.SCALP} == set(along_the_hole)
    if kind == "tet":  # A hanging node would count as outside.
        assert np.linalg.norm(mesh.points[boundary_nodes(mesh) & (mesh.points[:, 2] > 8)], axis=1).min() > 27
        assert dihedral_angles(mesh)[:, 0].min() > 5

    lid = (mesh.labels == 52) & (mesh.nodes_of(mesh.labels == Head.SCALP)[mesh.cells].any(axis=1))
    mesh.labels[lid] = Head.BONE
    failed = [check for check in examined(mesh, MeshModel.read(Result(folder), tissues))[1] if not check.passed]
    failed = [(check.name, check.found) for check in failed if check.name != "volumes_kept"]
    assert failed == [("custom_tissues_kept", "bone closes hole")]


def test_an_opening_is_recorded_and_a_leak_beside_it_still_fails(folder):
    found = give(folder, hole=(HOLE, 1.65), dent=(ball_head.ball(0, -20, 0, 3), 0.4))
    hole, dent = found.measures["custom_tissues"].values()
    assert hole["skull_opening_mm2"] > 40 and dent["skull_opening_mm2"] == 0 and not found.warnings
    assert hole["replaces_ml"] == {"bone": HOLE.sum() / 1000} and set(dent["replaces_ml"]) == {"bone", "scalp"}
    save_mask(folder / HEAD_LABELS.path, np.where(HOLE[:, :, ::-1], Head.SCALP, NESTED))
    with pytest.raises(InputError, match="is open"):
        make_mesh(folder)


def test_the_exports_have_its_number_name_and_conductivity(folder, tmp_path):
    give(folder, hole=(HOLE, "1,65"))
    export(folder, "simnibs", tmp_path / "m2m_ball")
    assert {52, 1052} <= set(np.concatenate(meshio.read(tmp_path / "m2m_ball/ball.msh").cell_data["gmsh:physical"]))
    assert np.array_equal(np.asarray(nib.load(tmp_path / "m2m_ball/final_tissues.nii.gz").dataobj) == 52, HOLE)
    assert "\n52\thole\t" in (tmp_path / "m2m_ball/final_tissues_LUT.txt").read_text()
    assert "hole,1.65," in (tmp_path / "m2m_ball/morphoseg_conductivities.csv").read_text()

    def exported():
        content = loadmat(export(folder, "fieldtrip", tmp_path, kind="hex")[0], simplify_cells=True)
        return dict(zip(content["mesh"]["tissuelabel"], content["conductivity"], strict=True))

    table = folder / "conductivities.csv"
    table.write_text(table.read_text().replace("hole,1.65", "hole,30"))
    assert exported()["hole"] == 30
    give(folder, hole=(HOLE, 0.2))
    assert exported()["hole"] == 0.2 and (folder / "head_tet.vtu").exists()
    give(folder, hole=None)
    assert not list(folder.glob("*.vtu")) and "hole" not in table.read_text() and "hole" not in exported()


def test_what_lies_outside_the_head_is_left_out(folder):
    rod = (np.hypot(X, Y) < 2) & (Z > 25)
    assert [warning["code"] for warning in give(folder, rod=(rod, 1)).warnings] == ["custom_tissue_clipped"]
    with pytest.raises(InputError, match="All of the custom tissue rod lies outside"):
        give(folder, rod=(RADIUS > 40, 1))


@pytest.fixture
def run(stand_ins, tmp_path):
    t1 = save_ball(tmp_path / "t1.nii.gz")
    return lambda *words: main([*map(str, ("run", t1, "-o", tmp_path / "result", "--progress", "none", *words))])


def test_tissues_keep_their_numbers_and_rerun_only_their_step(run, stand_ins, tmp_path):
    mask, folder = save_mask(tmp_path / "mask.nii.gz", HOLE), tmp_path / "result"
    assert run("--custom-tissue", "Burr hole", mask, 1.65, "--custom-tissue", "plate", mask, "6e5") == 0
    stand_ins.steps()
    assert run("--resume", "--custom-tissue", "plate", mask, "6e5") == 0 and stand_ins.steps() == []
    assert run("--resume", "--remove-tissue", "burr-hole", "--custom-tissue", "screw", mask, 1e-9) == 0
    assert stand_ins.steps() == ["head.custom_tissues"]
    assert [(each.name, each.number) for each in read_custom_tissues(folder)] == [("plate", 53), ("screw", 52)]
    (folder / "conductivities.csv").write_text("tissue,conductivity,source\nplate,2,custom tissue\n")
    assert read_conductivities(folder)["plate"].siemens_per_metre == 2
    assert run() == 0 and read_custom_tissues(folder) == [] and "plate" not in read_conductivities(folder)


def test_a_mask_is_turned_with_its_scan(run, tmp_path):
    mask = save_ball(tmp_path / "mask.nii.gz", radius=3)
    assert run("--set", "align.turn=RSP", "--custom-tissue", "hole", mask, 1) == 0
    (stored,) = read_custom_masks(tmp_path / "result").values()
    assert np.allclose(stored.affine, nib.load(tmp_path / "result" / T1.path).affine)
    assert not np.allclose(stored.affine, np.eye(4))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("--custom-tissue", "Gray matter", "MASK", 1), "a tissue grey of its own"),
        (("--custom-tissue", "=1+1", "MASK", 1), "cannot be named"),
        (("--custom-tissue", "hole", "MASK", 0), "Give a number from"),
        (("--custom-tissue", "hole", "MASK", "nan"), "Give a number from"),
        (("--custom-tissue", "hole", "missing.nii", 1), "does not exist"),
        (("--custom-tissue", "hole", "EMPTY", 1), "empty"),
        (("--custom-tissue", "hole", "FAR", 1), "lies outside the T1"),
        (("--custom-tissue", "a b", "MASK", 1, "--custom-tissue", "A-B", "MASK", 2), "given twice"),
        (("--remove-tissue", "hole"), "no custom tissue hole to remove"),
    ],
)
def test_a_bad_tissue_is_refused_before_anything_is_computed(run, stand_ins, tmp_path, capsys, words, message):
    far = AFFINE + np.outer([200, 0, 0, 0], [0, 0, 0, 1])
    masks = {"MASK": (HOLE,), "EMPTY": (HOLE & False,), "FAR": (HOLE, far)}
    assert run(*(save_mask(tmp_path / "m.nii.gz", *masks[word]) if word in masks else word for word in words)) == 2
    assert message in capsys.readouterr().err and stand_ins.steps() == []


def test_a_damaged_file_of_tissues_is_named(folder):
    give(folder, hole=(HOLE, 1))
    (folder / "given/custom_tissues.zip").write_text("lost")
    with pytest.raises(InputError, match=r"custom_tissues\.zip cannot be read"):
        make_mesh(folder)


def test_the_manuals_burr_hole_on_the_sample(result_copy, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "t1.nii.gz").write_bytes(SAMPLE.read_bytes())
    x, y, z = np.indices((40, 40, 90)) - 19.5
    above_the_hand_knob = np.array([[0.5, 0, 0, -45], [0, 0.5, 0, -30], [0, 0, 0.5, 55], [0, 0, 0, 1]])
    save_mask(tmp_path / "hole.nii.gz", (np.hypot(x, y) < 14) & (z < 45), above_the_hand_knob)
    report = run_example("meshes", 1)["report"]
    assert 140 < report.measures["head"]["custom_tissues"]["burr_hole"]["skull_opening_mm2"] < 230
    assert report.verdict == "good" and "A deliberate opening" in (result_copy / "report.html").read_text("utf-8")
