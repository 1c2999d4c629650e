"""Heads as Slicer's other modules meet them: folders, views, display and Segment Editor. With the toy worker."""

import numpy as np
import pytest
import slicer

from MorphoSegLogic.scene import Case, StructuresLogic, TissuesLogic, WholeHeadLogic, edits, grids, heads, subjects
from MorphoSegLogic.scene.case_store import folders_around
from MorphoSegLogic.scene.grids import Grid
from MorphoSegLogic.spec import InputError
from Testing.host.fixtures import BALL, add_volume, is_drawn, paint, put_under, rigid, toy_head, voxel_count


def another_head(name):
    return add_volume(name, Grid(toy_head().voxels[::-1].copy(), rigid((0, 0, 0), (200, 0, 0))))


def background():
    return slicer.mrmlScene.GetSingletonNode("Red", "vtkMRMLSliceCompositeNode").GetBackgroundVolumeID()


def test_only_the_chosen_head_is_shown_and_closing_one_leaves_the_other(scene, t1, toy):
    logic = StructuresLogic()
    first = logic.run(t1)
    count, second = scene.GetNumberOfNodes(), logic.run(another_head("Second"))
    assert is_drawn(second.node("brain_labels")) and not is_drawn(first.node("brain_labels"))
    assert background() == second.node("t1_corrected").GetID()
    assert scene.GetFirstNodeByClass("vtkMRMLCameraNode").GetFocalPoint()[0] > 180

    task = logic.start(second.t1, {"tissues": {"csf_margin": 2}})
    logic.show(t1)
    task.wait()
    assert is_drawn(first.node("brain_labels")) and not is_drawn(second.node("brain_labels"))
    assert background() == first.node("t1_corrected").GetID()
    heads.close(second)
    assert heads.cases() == [first] and scene.GetNumberOfNodes() == count


def test_results_lie_in_the_t1s_study_and_know_their_reference_volume(scene, t1, toy, module_logics):
    hierarchy = scene.GetSubjectHierarchyNode()
    study = hierarchy.CreateStudyItem(hierarchy.CreateSubjectItem(hierarchy.GetSceneItemID(), "Patient"), "Study")
    hierarchy.CreateItem(study, t1)
    case = StructuresLogic().run(t1)
    assert all(study in folders_around(node) for node in case.nodes.values())
    for node in (case.node("brain_labels"), case.markers(), case.lesion()[0]):
        assert node.GetNodeReference(node.GetReferenceImageGeometryReferenceRole()) is t1
    mask = slicer.util.arrayFromSegmentBinaryLabelmap(case.node("brain_mask"), "brain")
    assert np.array_equal(mask > 0, slicer.util.arrayFromVolume(t1) > 100)


def test_a_rerun_keeps_the_look_of_segments_and_of_nodes_that_were_outdated_meanwhile(t1, toy):
    case = WholeHeadLogic().run(t1)
    labels, scalp = case.node("brain_labels"), case.node("scalp")
    labels.GetSegmentation().GetSegment("left_white").SetName("Mine")
    labels.GetSegmentation().GetSegment("left_white").SetColor(0, 0.5, 1)
    labels.GetDisplayNode().SetSegmentVisibility("left_white", False)
    labels.GetDisplayNode().SetSegmentOpacity2DFill("left_white", 0.25)
    scalp.SetName("Skin")
    scalp.GetDisplayNode().SetOpacity(0.75)
    assert edits.edited_keys(case) == []
    for stop, first_logic in ((14, WholeHeadLogic), (16, TissuesLogic)):  # Filled anew; removed and made again.
        before = voxel_count(case.node("brain_labels"))
        paint(case.markers(), "stop", t1, np.s_[:stop], inside=True)
        first_logic().run(t1)
        labels, scalp = WholeHeadLogic().run(t1).node("brain_labels"), case.node("scalp")
        segment, display = labels.GetSegmentation().GetSegment("left_white"), labels.GetDisplayNode()
        assert voxel_count(labels) < before and (segment.GetName(), segment.GetColor()) == ("Mine", (0, 0.5, 1))
        assert not display.GetSegmentVisibility("left_white") and display.GetSegmentOpacity2DFill("left_white") == 0.25
        assert (scalp.GetName(), scalp.GetDisplayNode().GetOpacity()) == ("Skin", 0.75)


def test_a_segment_added_to_the_brain_mask_is_no_edit(t1, toy):
    mask = (case := TissuesLogic().run(t1)).node("brain_mask")
    added = mask.GetSegmentation().AddEmptySegment("", "Eye")
    paint(mask, added, t1, np.s_[:5, :5, :5], inside=True)
    assert edits.edited_keys(case) == []
    paint(mask, added, t1, tuple(BALL), inside=True)
    with pytest.raises(InputError, match="'Eye' was painted over it"):
        TissuesLogic().run(t1)
    mask.GetSegmentation().GetSegment(added).SetName("Brain")
    assert voxel_count(TissuesLogic().run(t1).node("tissue_labels")) == (toy_head().voxels > 100).sum() + 125


def test_what_each_change_outdates(t1, toy):
    logic = WholeHeadLogic()
    case = logic.run(t1)
    everything = list(case.report.seconds)
    assert logic.outdated(t1) == []
    for change, outdated in [
        ({"head": {"bem_gap": 3}}, ["head"]),
        ({"cortex": {"unfold": True}}, ["cortex"]),
        ({"align": {"allow_thick_slices": True}}, everything),
    ]:
        case.set_parameters(change)
        assert logic.outdated(t1) == outdated
        case.set_parameters(case.report.parameters)
    case.markers()
    assert logic.outdated(t1) == []
    for inside, outdated in ((True, everything[1:]), (False, [])):
        paint(case.markers(), "stop", t1, np.s_[:14], inside=inside)
        assert logic.outdated(t1) == outdated
    paint(case.node("brain_labels"), "left_white", t1, np.s_[:14], inside=False)
    assert logic.outdated(t1) == everything[2:]
    assert logic.outdated(logic.run(t1).t1) == []
    case.discard_edit("brain_labels")
    assert logic.outdated(t1) == everything[2:]
    put_under(t1, rigid((0, 0, 10), (0, 0, 0)))
    assert logic.outdated(t1) == everything


def test_each_view_shows_its_own_and_the_overview_undoes_them_all(scene, t1, toy):
    def display_of(case):
        nodes = {key: node for key, node in case.nodes.items() if node.IsA("vtkMRMLDisplayableNode")}
        nodes = {key: node for key, node in nodes.items() if not node.IsA("vtkMRMLTransformNode")}
        displays = {key: (node.GetDisplayNode(), node.GetTransformNodeID()) for key, node in nodes.items()}
        return {
            key: (shown.GetVisibility(), shown.GetOpacity(), shown.GetVisibility2D(), shown.GetClipping(), parent)
            for key, (shown, parent) in displays.items()
        }

    def world_x(key):
        bounds = np.zeros(6)
        case.node(key).GetRASBounds(bounds)
        return bounds[:2].mean()

    logic = WholeHeadLogic()
    put_under(t1, rigid((0, 0, 0), (0, 50, 0)))
    paint(*Case(t1).lesion(), t1, np.s_[14:20, 24:30, 22:28], inside=True)
    case = logic.run(t1)
    first = display_of(case)
    logic.show(t1, "layers")
    assert all(case.node(key).GetDisplayNode().GetClipping() for key in ("scalp", "outer_skull", "inner_skull"))
    logic.show(t1, "thickness")
    assert case.node("rh.pial").GetDisplayNode().GetActiveScalarName() == "thickness" and not is_drawn(
        case.node("scalp")
    )
    logic.show(t1, "hemispheres")
    logic.run(t1, {"cortex": {"greatest_thickness": 4}})
    assert abs(world_x("lh.pial") - world_x("rh.pial")) > 50 and logic.outdated(t1) == []
    assert not is_drawn(case.node("lesion"))  # It would stay behind, and seem to lie elsewhere.
    logic.show(t1, "sulcus")
    assert is_drawn(case.node("lesion")) and case.node("lh.pial").GetDisplayNode().GetOpacity() < 1
    lesion = grids.moved_points(np.array([16.5, 26.5, 24.5]), grids.to_world(t1) @ grids.affine_of(t1))
    assert scene.GetSingletonNode("Red", "vtkMRMLSliceNode").GetSliceOffset() == pytest.approx(lesion[2], abs=0.5)
    logic.show(t1, "overview")
    assert display_of(case) == first and scene.GetNumberOfNodesByClass("vtkMRMLMarkupsROINode") == 0
    for view, message in (("mesh", "nothing to show"), ("cortex", "no view 'cortex'")):
        with pytest.raises(InputError, match=message):
            logic.show(t1, view)


def test_each_head_gets_a_label_of_its_own_for_bids(scene):
    names = ["patient_001", "patient_002", "patient001", "sub-07_ses-1_T1w", "sub-07_ses-2_T1w", "Müller", "患者"]
    cases = [Case(scene.AddNewNodeByClass("vtkMRMLScalarVolumeNode", name)) for name in names]
    for case in cases:
        case.set_parameters({})
    assert list(map(subjects.label, cases)) == ["patient001", "patient002", "patient001b", "07", "07b", "Muller", "01"]
    subjects.set_label(cases[1], " sub-07 ")
    assert [subjects.label(cases[index]) for index in (1, 3)] == ["07", "07b"]
    with pytest.raises(InputError, match="letters and digits"):
        subjects.set_label(cases[0], "../x")


def test_two_patients_go_into_one_dataset_and_neither_replaces_the_other(t1, toy, tmp_path, monkeypatch):
    def files(request):  # The toy's result has too little for the real exporter.
        return {f"sub-{request.subject}/mask": (request.result.folder / "brain_mask.nii.gz").read_bytes()}

    monkeypatch.setattr("MorphoSegLogic.pipeline.exports.bids.files", files)
    t1.SetName("patient_001")
    second = add_volume("patient_002", Grid(toy_head().voxels[2:], toy_head().affine))
    for volume in (t1, second):
        WholeHeadLogic().export(volume, "bids", tmp_path / "bids")
    first = (tmp_path / "bids" / "sub-patient001" / "mask").read_bytes()
    assert first != (tmp_path / "bids" / "sub-patient002" / "mask").read_bytes()
    with pytest.raises(InputError, match=r"another scan\. Give this subject another label"):
        WholeHeadLogic().export(second, "bids", tmp_path / "bids", subject="patient001")
    assert (tmp_path / "bids" / "sub-patient001" / "mask").read_bytes() == first
