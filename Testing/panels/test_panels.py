"""Clicking through the panels on the stand-in for Qt, with real MRML and the toy worker."""

import json
import re

import numpy as np
import pytest
import slicer

from MorphoSegLogic.scene import Case, packages, save_scene, sending
from MorphoSegLogic.spec import Parameters
from MorphoSegLogic.spec.stages import STAGES
from Testing.host.application import CHECKOUT, load_modules, reload_panel, wait_until
from Testing.host.clicks import click_and_wait, findings_text, pick
from Testing.host.fixtures import BALL, add_volume, paint, reopen, snapshot, toy_head, voxel_count
from Testing.host.stand_in import qt

CATALOG = (CHECKOUT / "MorphoSeg.json").read_bytes()


def test_every_module_describes_itself_and_opens_on_an_empty_scene(panel):
    modules, offered = load_modules(), {}
    assert len(modules) == len(list(CHECKOUT.glob("MorphoSeg/*.py"))) >= 6
    for name, module in modules.items():
        about = module.parent
        assert about.categories == ["MorphoSeg"] and len(about.helpText) > 150 and not about.icon.pixmap(16).isNull()
        (page,) = re.findall(rf'href="{json.loads(CATALOG)["scm_url"][:-4]}/blob/main/([^"#]+)', about.helpText)
        assert (CHECKOUT / page).is_file()
        widget = panel(name)
        assert not widget.run_button.enabled and not widget.cancel_button.enabled
        assert "Load a T1" in widget.status.text
        fields = {(stage, key): field for stage, form in widget.forms.items() for key, field in form.fields.items()}
        assert all(field.toolTip for field in fields.values())
        offered[name] = set(fields)
    assert offered["MorphoSeg"] == {(stage.name, each.name) for stage in STAGES for each in stage.parameters.declared()}
    assert all(offered.values())


def test_the_sample_is_registered_and_loads(panel):
    (source,) = slicer.modules.sampleDataSources["MorphoSeg"]
    sample = source.customDownloader(source)
    assert (sample.GetName(), sample.GetImageData().GetDimensions()) == ("Colin27", (181, 217, 181))
    widget = panel("MorphoSeg")
    widget.sample_button.click()
    wait_until(lambda: widget.t1_selector.currentNode().GetName() == "Colin27_1", 5)


def test_run_edit_and_run_again(app, panel, t1, toy):
    widget = panel("MorphoSegTissues")
    assert findings_text(widget) == "Not run yet." and not widget.correction.edit_button.enabled
    click_and_wait(widget, widget.run_button)
    assert widget.status.text == "Done." and "The brain is &lt;one&gt; piece." in findings_text(widget)
    assert not widget.correction.discard_button.enabled and widget.t1_selector.currentNode() is t1

    widget.correction.edit_button.click()
    editor = slicer.mrmlScene.GetSingletonNode("SegmentEditor", "vtkMRMLSegmentEditorNode")
    mask = editor.GetSegmentationNode()
    assert app.opened == ["SegmentEditor"] and mask is Case(t1).node("brain_mask") and mask.GetDisplayVisibility()
    assert editor.GetSourceVolumeNode() is Case(t1).node("t1_corrected")
    whole = voxel_count(mask)
    paint(mask, editor.GetSelectedSegmentID(), t1, np.s_[BALL[0] :], inside=False)
    toy.steps()

    later = panel("MorphoSegStructures")
    click_and_wait(later, later.run_button)
    assert toy.steps()[0] == "tissues.classify"
    assert voxel_count(Case(t1).node("brain_labels")) == voxel_count(mask) < whole

    panel("MorphoSegTissues")
    for app.answer in (False, True):
        assert Case(t1).node("brain_mask") is mask
        widget.correction.discard_button.click()
    click_and_wait(widget, widget.run_button)
    assert voxel_count(Case(t1).node("brain_mask")) == whole


@pytest.mark.parametrize("how", ["cancel", "close"])
def test_cancel_and_scene_close(panel, scene, t1, toy, temporary, how):
    toy.fault("hang")
    widget, before = panel("MorphoSeg"), snapshot(scene)
    widget.run_button.click()
    wait_until(lambda: toy.hanging() and widget.status.text == "Finding the brain")
    assert widget.progress_bar.visible and widget.progress_bar.value > 0
    other = panel("MorphoSegCortex")
    assert not widget.run_button.enabled and not other.run_button.enabled
    if how == "cancel":
        other.cancel_button.click()
        assert snapshot(scene) == before
    else:
        scene.Clear()
    wait_until(lambda: "Cancelled" in other.status.text and not toy.alive(), 10)
    assert not list(temporary.iterdir()) and not other.progress_bar.visible
    assert other.run_button.enabled == (how == "cancel")


def test_errors_are_shown_as_plain_text_and_the_panel_recovers(panel, scene, t1, toy):
    widget, before = panel("MorphoSegTissues"), snapshot(scene)
    toy.fault("refuse")
    click_and_wait(widget, widget.run_button)
    assert widget.status.text == "This is <b>no</b> head. Give a T1." and widget.status.textFormat == qt.Qt.PlainText
    assert snapshot(scene) == before
    toy.fault("break")
    click_and_wait(widget, widget.run_button)
    assert "Not true:" in findings_text(widget) and "2 pieces" in findings_text(widget)
    assert widget.correction.edit_button.enabled


@pytest.mark.parametrize("reopened", [False, True])
def test_a_failed_alignment_gives_the_landmarks_and_moving_them_rescues_it(
    app, panel, scene, t1, toy, tmp_path, reopened
):
    toy.fault("lost")
    widget = panel("MorphoSeg")
    click_and_wait(widget, widget.run_button)
    assert widget.status.text.endswith("(no dark rim). Place <AC>, PC and MSP, and run again.")
    assert all(words in findings_text(widget) for words in ("Verdict: failed", "&lt;AC&gt;", "[alignment_failed]"))
    if reopened:
        reopen(scene, tmp_path / "scene.mrb")
        app.processEvents()
    widget.landmarks.edit_button.click()
    (points,) = app.opened
    moved = np.add(points.GetNthControlPointPosition(0), (0, 9, 0))
    points.SetNthControlPointPosition(0, moved)
    click_and_wait(widget, widget.run_button)
    assert widget.status.text == "Done." and "Verdict: good" in findings_text(widget) and widget.case.node("scalp")
    assert np.allclose(points.GetNthControlPointPosition(0), moved)


def test_a_lesion_is_painted_reaches_the_worker_and_comes_back_with_its_folder(panel, t1, toy, tmp_path):
    widget = panel("MorphoSegSulcus")
    for _ in range(2):
        widget.lesion.paint_button.click()
    editor = slicer.mrmlScene.GetSingletonNode("SegmentEditor", "vtkMRMLSegmentEditorNode")
    (node,) = slicer.util.getNodesByClass("vtkMRMLSegmentationNode")
    assert (editor.GetSegmentationNode(), editor.GetSelectedSegmentID()) == (node, "lesion")
    paint(node, "lesion", t1, np.s_[15:20, 20:30, 20:30], inside=True)
    click_and_wait(widget, widget.run_button)
    assert Case(t1).report.volumes["left_lesion"] == 0.5 and widget.lesion.selector.currentNode() is node
    assert Case(t1).node("hypointensities").GetSegmentation().GetSegment("hypointensities")
    widget.logic.save_folder(t1, tmp_path / "saved")
    assert voxel_count(*widget.logic.open_folder(tmp_path / "saved").lesion()) == 500


def test_the_lesions_figures_are_shown(app, panel, t1, toy):
    widget = panel("MorphoSeg")
    click_and_wait(widget, widget.run_button)
    lesion = {"volume_ml": 31.2, "side": "left", "left_sulcus_distance_mm": 12.3, "left_sulcus_position": "behind"}
    Case(t1).remember("report", Case(t1).recall("report") | {"measures": {"sulcus": {"lesion": lesion}}})
    widget.refresh()
    assert all(words in findings_text(widget) for words in ("31.2 ml", "12.3 mm, behind it", "was not found"))


def test_settings_belong_to_a_head_and_are_saved_with_the_scene(panel, scene, t1, tmp_path):
    second, pd = add_volume("Second", toy_head()), add_volume("PD", toy_head())
    widget = panel("MorphoSegTissues")
    widget.t1_selector.setCurrentNode(second)
    widget.forms["align"].fields["warp_smoothness"].value = 6.5
    pick(widget.forms["tissues"].fields["method"], "isodata")
    widget.markers.paint_button.click()
    head = panel("MorphoSegHeadModel")
    head.pd.selector.setCurrentNode(pd)
    head.conductivities.fields["csf"].value = 1.79
    pick(head.meshing.form.fields["kind"], "hex")
    assert Case(t1).parameters == Parameters()

    reopen(scene, tmp_path / "scene.mrb")
    wait_until(lambda: head.pd.selector.currentNode() is slicer.util.getNode("PD"), 5)
    assert head.conductivities.fields["csf"].value == 1.79 and head.meshing.form.fields["kind"].currentData == "hex"
    panel("MorphoSegTissues")
    assert widget.t1_selector.currentNode().GetName() == "Second"
    assert widget.forms["align"].fields["warp_smoothness"].value == 6.5
    assert widget.forms["tissues"].fields["method"].currentData == "isodata"
    assert widget.masks["pass"].segments.currentData == "pass"
    widget.defaults_button.click()
    assert widget.case.parameters == Parameters()


def test_deleting_the_pd_or_importing_a_scene_chooses_nothing_for_the_user(app, panel, scene, t1, tmp_path):
    save_scene(tmp_path / "other.mrb")
    pd, deleted = add_volume("PD", toy_head()), add_volume("Deleted", toy_head())
    widget = panel("MorphoSegHeadModel")
    widget.pd.selector.setCurrentNode(deleted)
    scene.RemoveNode(deleted)
    app.processEvents()
    assert Case(t1).pd is None and widget.pd.selector.currentNode() is None

    widget.pd.selector.setCurrentNode(pd)
    assert scene.ReadFromMRB(str(tmp_path / "other.mrb"), False)
    app.processEvents()
    assert Case(t1).pd is pd and widget.pd.selector.currentNode() is pd


def test_a_t2_and_a_ct_are_chosen_in_the_panel_and_sent_with_the_t1(panel, t1):
    t2, ct, widget = add_volume("T2", toy_head()), add_volume("CT", toy_head()), panel("MorphoSegHeadModel")
    widget.t2.selector.setCurrentNode(t2)
    widget.ct.selector.setCurrentNode(ct)
    assert Case(t1).scans == {"t2": t2, "ct": ct}
    Case(t1).set_scan("t2", None)
    assert list(sending.inputs_of(Case(t1), np.eye(4))) == ["t1", "ct"]


def test_a_reloaded_panel_still_listens(panel, t1):
    widget = reload_panel(panel("MorphoSegTissues"))
    pick(widget.forms["tissues"].fields["method"], "fcm")
    widget.cleanup()
    assert Case(t1).parameters.tissues.method == "fcm"


def test_a_mask_of_ones_own_reaches_the_worker(panel, t1, toy):
    own = slicer.mrmlScene.AddNewNodeByClass("vtkMRMLSegmentationNode")
    own.SetReferenceImageGeometryParameterFromVolumeNode(t1)
    for name, region in {"front": np.s_[: BALL[0]], "back": np.s_[BALL[0] :]}.items():
        paint(own, own.GetSegmentation().AddEmptySegment(name), t1, region, inside=True)
    widget = panel("MorphoSegTissues")
    widget.masks["stop"].selector.setCurrentNode(own)
    wait_until(lambda: widget.masks["stop"].segments.count == 3, 5)
    pick(widget.masks["stop"].segments, "back")
    click_and_wait(widget, widget.run_button)
    assert voxel_count(Case(t1).node("brain_mask")) == (toy_head().voxels[: BALL[0]] > 100).sum()


def test_saving_and_opening_a_folder(panel, scene, t1, toy, tmp_path, monkeypatch):
    monkeypatch.setattr("MorphoSegGui.controls.ask_for_folder", lambda title: str(tmp_path / "Müller & co"))
    widget = panel("MorphoSeg")
    widget.folders.open_button.click()
    assert "has no report.json" in widget.status.text and not widget.folders.save_button.enabled
    click_and_wait(widget, widget.run_button)
    click_and_wait(widget, widget.folders.save_button)
    click_and_wait(widget, widget.folders.open_button)
    assert widget.case.t1.GetName() == "Müller & co" and widget.case.nodes.keys() == Case(t1).nodes.keys()
    assert "checks passed" in findings_text(widget)


def test_nothing_is_installed_without_a_yes(app, panel, t1, toy, tmp_path, monkeypatch):
    monkeypatch.setenv("MORPHOSEG_HOME", str(tmp_path / "home"))
    monkeypatch.setattr(packages, "REQUIREMENTS", ("numpy>=9999",))
    widget, app.answer = panel("MorphoSeg"), False
    widget.run_button.click()
    assert "numpy" in app.questions[0] and str(tmp_path / "home") in app.questions[0]
    assert widget.run_button.enabled and not (tmp_path / "home").exists()
