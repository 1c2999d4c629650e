"""Heads under transforms, with the toy worker."""

import nibabel as nib
import numpy as np
import pytest
import slicer
import vtk

from MorphoSegLogic.scene import Case, HeadModelLogic, SulcusLogic, TissuesLogic, edits, grids
from MorphoSegLogic.scene.segmentations import mask_of
from MorphoSegLogic.spec.turns import turn_matrix
from Testing.host.fixtures import BALL, paint, put_under, reopen, rigid


def _warp():
    source, target, spline = vtk.vtkPoints(), vtk.vtkPoints(), vtk.vtkThinPlateSplineTransform()
    for index, point in enumerate([(0, 0, 0), (90, 0, 0), (0, 90, 0), (0, 0, 90), (40, 40, 40)]):
        source.InsertNextPoint(point)
        target.InsertNextPoint(np.add(point, index))
    spline.SetSourceLandmarks(source)
    spline.SetTargetLandmarks(target)
    node = slicer.mrmlScene.AddNewNodeByClass("vtkMRMLTransformNode")
    node.SetAndObserveTransformToParent(spline)
    return node


@pytest.mark.parametrize("kind", ["mirroring and scaling", "warp"])
def test_results_lie_on_a_transformed_volume(t1, toy, kind):
    if kind == "warp":
        t1.SetAndObserveTransformNodeID(_warp().GetID())
    else:
        put_under(t1, rigid((0, 70, 10), (5, 80, -9)) @ np.diag([-1.5, 1.5, 1.5, 1]))
    case = HeadModelLogic().run(t1)
    centre = grids.moved_points(BALL, grids.affine_of(t1))
    mask = mask_of(case.node("brain_mask"))
    assert np.allclose(grids.moved_points(np.argwhere(mask.voxels).mean(axis=0), mask.affine), centre, atol=0.1)
    assert np.allclose(slicer.util.arrayFromModelPoints(case.node("scalp")).mean(axis=0), centre, atol=0.1)
    assert all(
        case.node(key).GetParentTransformNode() is t1.GetParentTransformNode() for key in ("brain_mask", "scalp")
    )
    ball_ml = 4 / 3 * np.pi * (10 if kind == "warp" else 15) ** 3 / 1000
    assert case.node("volumes").GetTable().GetValue(0, 1).ToDouble() == pytest.approx(ball_ml, rel=0.1)


def test_moving_or_hardening_the_head_is_no_edit_but_moving_a_landmark_is(t1, toy):
    case = SulcusLogic().run(t1)
    transform = put_under(t1, rigid((0, 0, 15), (5, 0, 0)))
    assert edits.edited_keys(case) == []
    for node in (t1, case.node("brain_mask"), case.node("landmarks")):
        node.SetAndObserveTransformNodeID(transform.GetID())
        node.HardenTransform()
    assert edits.edited_keys(case) == []
    SulcusLogic().run(t1)
    toy.steps()

    moved = np.add(case.node("landmarks").GetNthControlPointPosition(0), (0, 2, 0))
    case.node("landmarks").SetNthControlPointPosition(0, moved)
    SulcusLogic().run(t1)
    assert [step for step in toy.steps() if not step.startswith(("sulcus", "align.fit"))] == ["align.acpc"]
    assert np.allclose(case.node("landmarks").GetNthControlPointPosition(0), moved)


def test_the_acpc_transform_puts_ac_at_the_origin_and_applying_it_reruns_nothing(t1, toy):
    put_under(t1, rigid((10, 0, 40), (5, 20, 0)))
    case = TissuesLogic().run(t1)
    toy.steps()
    t1.SetAndObserveTransformNodeID(case.node("acpc").GetID())
    TissuesLogic().run(t1)
    assert toy.steps() == []
    assert np.allclose(case.node("landmarks").GetNthControlPointPositionWorld(0), 0, atol=0.01)


def test_a_turn_counts_once_and_the_results_stay_over_the_volume(scene, t1, toy, tmp_path):
    def brain(case):
        mask = mask_of(case.node("brain_mask"))
        return grids.moved_points(np.argwhere(mask.voxels).mean(axis=0), mask.affine)

    def saved(case, name):
        TissuesLogic().save_folder(case.t1, tmp_path / name)
        mask = nib.load(tmp_path / name / "brain_mask.nii.gz")
        return grids.moved_points(np.argwhere(mask.get_fdata()).mean(axis=0), mask.affine)

    paint(Case(t1).markers(), "stop", t1, np.s_[: BALL[0]], inside=True)
    plain = brain(TissuesLogic().run(t1))
    case, turned = TissuesLogic().run(t1, {"align": {"turn": "ASR"}}), np.array(turn_matrix("ASR")) @ plain
    assert np.allclose([brain(case), saved(case, "first")], [plain, turned], atol=0.01)
    for node in (t1, case.markers()):
        node.SetAndObserveTransformNodeID(case.node("acpc").GetID())
    toy.steps()
    assert np.allclose(saved(case, "upright"), turned, atol=0.01) and toy.steps() == []

    TissuesLogic().open_folder(tmp_path / "first")
    reopen(scene, tmp_path / "scene.mrb")
    opened = Case(slicer.util.getNode("first"))
    assert np.allclose([saved(opened, "second"), brain(opened)], turned, atol=0.01)
