"""Meshes and exports of the whole head, and that neither model is taken for the other. The head is a ball."""

import json

import meshio
import nibabel as nib
import numpy as np
import pytest
from scipy.io import loadmat

from MorphoSegLogic.cli import main
from MorphoSegLogic.formats.vtu import read_vtu
from MorphoSegLogic.meshing.connections import boundary_nodes, largest_piece
from MorphoSegLogic.pipeline import Result, fe_mesh
from MorphoSegLogic.pipeline.mesh_checks import examined
from MorphoSegLogic.pipeline.mesh_model import MeshModel
from MorphoSegLogic.pipeline.store.outdated import discard_outdated_meshes
from MorphoSegLogic.pipeline.store.record import Record
from MorphoSegLogic.spec import InputError
from MorphoSegLogic.spec.labels import Head
from MorphoSegLogic.spec.meshes import MeshParameters
from Testing import ball_head

WHOLE = {"white", "grey", "csf", "scalp", "eyes", "compact_bone", "spongy_bone", "blood"}


@pytest.fixture
def folder(tmp_path):
    return ball_head.write_result(tmp_path / "result")


def command(*words):
    return main([*map(str, words), "--progress", "none"])


def simnibs_tissues(folder, *options):
    assert command("export", folder, "--to", "simnibs", "-o", folder.parent / "m2m_ball", *options) == 0
    tags = set(meshio.read(folder.parent / "m2m_ball/ball.msh", "gmsh").cell_data_dict["gmsh:physical"]["tetra"])
    assert tags == set(np.unique(nib.load(folder.parent / "m2m_ball/final_tissues.nii.gz").dataobj)) - {0}
    return tags


@pytest.mark.parametrize("settings", [{"kind": "tet"}, {"kind": "hex"}, {"kind": "hex", "hex_size": 1.4}], ids=str)
def test_the_whole_head_has_its_tissues_and_no_air(folder, settings):
    report = fe_mesh.make_mesh(folder, MeshParameters(tissues="whole", **settings))
    assert set(report["volumes_ml"]) == WHOLE
    mesh = read_vtu(folder / f"head_{settings['kind']}.vtu")
    centres = mesh.points[mesh.cells].mean(axis=1)
    for air in ((0, 20, 0), (0, 0, -25)):  # The speck in the sinus is gone with its air.
        assert np.linalg.norm(centres - air, axis=1).min() > 1.8
    assert largest_piece(mesh) is mesh
    assert (boundary_nodes(mesh) & mesh.nodes_of(mesh.labels == Head.COMPACT_BONE)).any()

    model, wall = MeshModel.read(Result(folder), "whole"), np.linalg.norm(centres - (0, 15, 0), axis=1) < 1.6
    failed = [check.name for check in examined(mesh.part(~wall), model)[1] if not check.passed]
    assert failed == ["no_leak"]


@pytest.mark.parametrize("kind", ["tet", "hex"])
def test_a_mere_rim_of_an_eye_keeps_its_volume(folder, kind):
    labels = ball_head.whole_head()
    labels[(labels > 0) & (ball_head.RADIUS > 27) & (ball_head.X < -18)] = Head.EYES
    labels[(labels == Head.EYES) & (ball_head.X > 0)] = Head.SCALP
    ball_head.save_mask(folder / "head_tissues.nii.gz", labels)
    report = fe_mesh.make_mesh(folder, MeshParameters(kind=kind, tissues="whole"))
    assert report["volumes_ml"]["eyes"] > 1 and abs(report["volume_errors_percent"]["eyes"]) < 4


@pytest.mark.parametrize("intruder", [0, Head.EYES])
def test_air_or_an_eye_at_the_csf_is_refused(folder, intruder):
    labels = ball_head.whole_head()
    labels[44, 30, 30] = intruder
    ball_head.save_mask(folder / "head_tissues.nii.gz", labels)
    with pytest.raises(InputError, match=r"head_tissues\.nii\.gz is open"):
        fe_mesh.make_mesh(folder, MeshParameters(tissues="whole"))


def test_each_export_has_its_default_and_leaves_a_mesh_of_the_other_model(folder):
    assert command("mesh", folder, "--tet-size", 2.4) == 0
    nested = (folder / "head_tet.vtu").read_bytes()
    assert simnibs_tissues(folder) == {1, 2, 3, 5, 6, 7, 8, 9}
    assert (folder / "head_tet.vtu").read_bytes() == nested

    assert command("mesh", folder, "--tissues", "whole") == 0
    assert simnibs_tissues(folder, "--tissues", "nested") == {1, 2, 3, 4, 5}
    tables = []
    for options in ((), ("--tissues", "whole")):
        assert command("export", folder, "--to", "fieldtrip", "-o", folder.parent, *options) == 0
        content = loadmat(folder.parent / "head_tet.mat", simplify_cells=True)
        tables.append(dict(zip(content["mesh"]["tissuelabel"], content["conductivity"], strict=True)))
    assert "bone" in tables[0] and set(tables[1]) == WHOLE and (tables[1]["eyes"], tables[1]["blood"]) == (0.5, 0.6)


def test_a_changed_whole_head_outdates_only_its_own_mesh(folder):
    for kind, tissues in (("hex", "nested"), ("tet", "whole")):
        fe_mesh.make_mesh(folder, MeshParameters(kind=kind, tissues=tissues))
    ball_head.save_mask(folder / "head_tissues.nii.gz", ball_head.NESTED)
    discard_outdated_meshes(Record.load(folder))
    assert [path.name for path in folder.glob("*.vtu")] == ["head_hex.vtu"]


def test_a_released_result_and_its_mesh_still_export(tmp_path, capsys):
    folder = ball_head.write_result(tmp_path / "result", whole=False)
    report = fe_mesh.make_mesh(folder)
    del report["parameters"]["tissues"], report["tissue_numbers"]
    (folder / "head_tet.json").write_text(json.dumps(report))
    assert simnibs_tissues(folder) == {1, 2, 3, 4, 5}
    assert "the nested model was exported" in capsys.readouterr().err
    assert command("mesh", folder, "--tissues", "whole") == 2
    assert command("export", folder, "--to", "simnibs", "--tissues", "whole", "-o", tmp_path / "out") == 2
    assert capsys.readouterr().err.count("has no head_tissues.nii.gz") == 2
    assert command("export", folder, "--to", "mne", "--tissues", "whole", "-o", tmp_path / "out") == 2
    assert "three nested surfaces" in capsys.readouterr().err
