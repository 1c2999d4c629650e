"""The Cortex, Sulcus and Head Model panels on the sample's result, with the real stages."""

import numpy as np
import pytest
import slicer
from vtkmodules.util.numpy_support import vtk_to_numpy

from MorphoSegLogic.scene import WholeHeadLogic, save_scene
from Testing.host.application import wait_until
from Testing.host.clicks import click_and_wait, findings_text, pick
from Testing.host.fixtures import is_drawn, paint, voxel_count


@pytest.fixture
def case(app, scene, in_this_process, sample_result):
    return WholeHeadLogic().open_folder(sample_result)


def faces_of(model):
    return vtk_to_numpy(model.GetPolyData().GetPolys().GetConnectivityArray()).reshape(-1, 3)


def test_choosing_a_surface_an_overlay_and_a_candidate(panel, case):
    for key, name in (("cerebellum", "cerebell"), ("brainstem", "brainstem")):
        ml = sum(volume for structure, volume in case.report.volumes.items() if name in structure)
        corners = slicer.util.arrayFromModelPoints(case.node(key))[faces_of(case.node(key))]
        assert np.linalg.det(corners).sum() / 6000 == pytest.approx(ml, rel=0.05)
    overlays = panel("MorphoSegCortex").overlays
    white, pial = (case.node(key).GetDisplayNode() for key in ("rh.white", "rh.pial"))
    assert overlays.layer.currentData == "pial"
    pick(overlays.layer, "white")
    pick(overlays.overlay, "depth")
    assert white.GetVisibility() and white.GetVisibility3D() and not pial.GetVisibility3D()
    assert white.GetScalarVisibility() and white.GetActiveScalarArray().GetName() == "depth"
    pick(overlays.overlay, "")
    assert not white.GetScalarVisibility()

    widget = panel("MorphoSegSulcus")
    before = {side: voxel_count(case.node("central_sulcus"), f"{side}_central_sulcus") for side in ("left", "right")}
    widget.candidates.show_all.click()
    assert case.node("sulcus_candidates").GetDisplayVisibility() and "Left confidence" in findings_text(widget)
    pick(widget.candidates.choices["left"], "2")
    wait_until(lambda: widget.status.text == "Done." and widget.candidates.choices["left"].enabled)
    assert voxel_count(case.node("central_sulcus"), "left_central_sulcus") != before["left"]
    assert voxel_count(case.node("central_sulcus"), "right_central_sulcus") == before["right"]
    assert widget.candidates.choices["left"].currentData == "2" and "close call" in findings_text(widget)


def test_a_mesh_is_clipped_exported_saved_and_dropped_when_its_labels_change(panel, scene, case, tmp_path, monkeypatch):
    widget = panel("MorphoSegHeadModel")
    pick(widget.meshing.form.fields["kind"], "hex")
    widget.meshing.form.fields["hex_size"].value = 3
    widget.conductivities.fields["csf"].value = 1.79
    click_and_wait(widget, widget.meshing.mesh_button)
    assert widget.status.text == "Done." and "No element is inverted" in widget.meshing.quality.text
    mesh = case.node("head_hex")
    tissue, conductivity = (vtk_to_numpy(mesh.GetMesh().GetCellData().GetArray(n)) for n in ("tissue", "conductivity"))
    assert np.allclose(conductivity[tissue == 3], 1.79)
    assert all(is_drawn(case.node(key)) for key in ("head_hex", "scalp", "outer_skull", "lh.sheet"))
    assert case.node("scalp").GetDisplayNode().GetVisibility3D() and not is_drawn(case.node("lh.pial"))
    pick(widget.meshing.cut, "Red")

    monkeypatch.setattr("MorphoSegGui.controls.ask_for_folder", lambda title: str(tmp_path / "export"))
    pick(widget.exports.format, "fieldtrip")
    click_and_wait(widget, widget.exports.export_button)
    assert list((tmp_path / "export").glob("*.mat")), widget.status.text

    save_scene(tmp_path / "scene.mrb")
    paint(case.node("head_labels"), "scalp", case.t1, np.s_[85:95, 100:110, 168:178], inside=True)
    assert "✓" not in findings_text(widget) + widget.meshing.quality.text
    click_and_wait(widget, widget.run_button)
    assert case.report.edited == ["head_labels.nii.gz"] and case.node("head_hex") is None
    assert not widget.meshing.cut.enabled and widget.meshing.quality.text == "" and is_drawn(case.node("lh.pial"))

    assert scene.ReadFromMRB(str(tmp_path / "scene.mrb"), True)
    slicer.app.processEvents()
    mesh = widget.case.node("head_hex")
    assert mesh.GetDisplayNode().GetOutputMesh().GetNumberOfCells() < mesh.GetMesh().GetNumberOfCells() / 3
    assert np.allclose(mesh.GetMesh().GetBounds(), widget.case.node("scalp").GetMesh().GetBounds(), atol=8)
    assert mesh.GetDisplayNode().GetColorNode().GetColorName(5) == "Scalp" and widget.meshing.cut.currentData == "Red"
