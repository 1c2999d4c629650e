"""The Atlas panel's MNI coordinates and electrodes, on the sample's result and with the real steps."""

from dataclasses import asdict

import numpy as np
import pytest
import slicer

from MorphoSegLogic.formats.warps import encode_warp
from MorphoSegLogic.pipeline.mni import from_mni, mni_warp
from MorphoSegLogic.pipeline.report import summary
from MorphoSegLogic.scene import AtlasLogic, Case, edits, grids, places
from MorphoSegLogic.scene.markups import points_of, set_points
from MorphoSegLogic.spec import InputError
from Testing.host.clicks import click_and_wait, pick
from Testing.host.fixtures import add_volume, is_drawn, put_under, reopen, rigid, toy_head

HAND = (-38.0, -22.0, 56.0)


def point(node, name):
    return dict(zip(*points_of(node), strict=True))[name]


def test_jumping_showing_fitting_and_moving_a_fiducial(panel, in_this_process, sample_result, tmp_path, monkeypatch):
    monkeypatch.setattr(summary, "write_page", lambda result, report: None)
    case, widget = AtlasLogic().open_folder(sample_result), panel("MorphoSegAtlas")
    matrix = rigid((10, 0, 30), (5, -20, 40))
    transform = put_under(case.t1, matrix)
    widget.mni.field.text = "(\N{MINUS SIGN}38, -22, 56)"
    widget.mni.jump_button.click()
    assert places.slices_meet_at() == pytest.approx(grids.moved_points(from_mni(sample_result, HAND), matrix), abs=0.02)
    widget.mni.read_button.click()
    assert widget.mni.field.text == "-38.0, -22.0, 56.0"
    for text, complaint in (("C3", "no MNI coordinate"), ("128, 150, 128", "outside the head")):
        widget.mni.field.text = text
        widget.mni.jump_button.click()
        assert complaint in widget.status.text
    slicer.mrmlScene.RemoveNode(transform)

    cap = case.node("electrodes")
    pick(widget.electrodes.shown, "10-20")
    assert sum(map(cap.GetNthControlPointVisibility, range(87))) == 21 and is_drawn(case.node("fiducials"))
    pick(widget.electrodes.shown, "10-05")
    assert is_drawn(case.node("dense_electrodes")) and not is_drawn(cap)
    assert "Circumference 6" in widget.electrodes.summary.text

    case.remember("report", asdict(case.report) | {"measures": {"atlas": {"estimated_fiducials": ["Nz"]}}})
    places.mark_points(case)
    assert case.node("fiducials").GetNthControlPointDescription(0) == "estimated"
    widget.electrodes.fiducials.edit_button.click()
    fiducials, before = case.node("fiducials"), point(cap, "Cz")
    assert not fiducials.GetLocked()
    fiducials.SetNthControlPointPosition(0, *(point(fiducials, "Nz") + np.array([0, 0, 8])))
    mine = slicer.mrmlScene.AddNewNodeByClass("vtkMRMLMarkupsFiducialNode")
    set_points(mine, ["anode"], before[None] + [0, 0, 3])
    assert point(AtlasLogic().add_electrodes(case.t1, mine), "anode") == pytest.approx(before, abs=1.5)
    assert point(cap, "Cz")[1] - before[1] == pytest.approx(-4, abs=1) and fiducials.GetLocked()
    assert not fiducials.GetNthControlPointDescription(0) and fiducials.GetNthControlPointSelected(0)
    slicer.app.processEvents()
    assert "1 electrodes of the point list" in widget.electrodes.summary.text
    click_and_wait(widget, widget.electrodes.remove_button)
    assert case.node("own_electrodes") is None and case.report.edited == ["fiducials.mrk.json"]
    with pytest.raises(InputError, match="no such electrodes"):
        AtlasLogic().show_electrodes(case.t1, "own")


@pytest.mark.parametrize("onto_head", [False, True])
def test_a_warp_allows_for_the_t1s_transform_and_is_saved_with_the_scene(scene, sample_result, tmp_path, onto_head):
    warp, frame = mni_warp(sample_result), rigid((10, 0, 30), (5, -20, 40))
    (tmp_path / "a.tfm").write_bytes(encode_warp(warp.affine, warp.spline, inverse=not onto_head))
    node = scene.AddNewNodeByClass("vtkMRMLTransformNode", "warp")
    node.SetAndObserveTransformFromParent(places.read_warp(tmp_path / "a.tfm", frame, onto_head))
    reopen(scene, tmp_path / "scene.mrb")
    own = grids.moved_points(warp.from_mni(np.array(HAND)), np.linalg.inv(frame))
    start, end = (HAND, own) if onto_head else (own, HAND)
    assert slicer.util.getNode("warp").GetTransformToParent().TransformPoint(start) == pytest.approx(end, abs=0.02)


def test_no_point_counts_as_moved_when_slicer_reverses_a_left_handed_t1(scene, toy, tmp_path):
    AtlasLogic().run(add_volume("T1", toy_head().moved(np.diag([-1.0, 1, 1, 1]))))
    reopen(scene, tmp_path / "scene.mrb")
    case = Case(slicer.util.getNode("T1"))
    assert np.linalg.det(grids.affine_of(case.t1)) > 0
    assert not {"landmarks", "fiducials", "electrodes"} & set(edits.edited_keys(case))
