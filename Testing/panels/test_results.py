"""The main panel's results, corrections and cohort, on the stand-in for Qt with real MRML and the toy worker."""

import logging
import shutil

import numpy as np
import pytest
import slicer
from PySide6 import QtWidgets

from MorphoSegLogic.pipeline.cohort.outcomes import Outcome
from MorphoSegLogic.pipeline.cohort.table import TABLE, encode_table
from MorphoSegLogic.scene import Case, TissuesLogic, edits, heads
from MorphoSegLogic.spec import read_report
from Testing.host.application import load_modules, wait_until
from Testing.host.clicks import click_and_wait, editor, findings_text, pick
from Testing.host.fixtures import BALL, add_volume, is_drawn, paint, put_under, rigid, toy_head
from Testing.host.toy_worker import ODD_PLACE


def offered(selector):
    box = selector._native._box
    return [box.itemText(index) for index in range(box.count())]


def test_a_warning_leads_to_its_place_and_its_cure(app, panel, scene, t1, toy, monkeypatch):
    toy.fault("warn")
    put_under(t1, rigid((0, 30, 0), (5, 0, 0)))
    widget, opened = panel("MorphoSeg"), []
    click_and_wait(widget, widget.run_button)
    odd, noisy = widget.findings.rows
    assert "Verdict: doubtful" in findings_text(widget) and "This &lt;region&gt; is odd." in odd.text.text
    assert not noisy.show_button.visible and not noisy.cure_button.visible and odd.cure_button.text == "Paint a lesion"
    odd.cure_button.click()
    assert app.opened == ["SegmentEditor"]
    assert (editor().GetSegmentationNode(), editor().GetSelectedSegmentID()) == Case(t1).mask("lesion")
    for name, axis in (("Red", 2), ("Green", 1), ("Yellow", 0)):
        to_ras = scene.GetSingletonNode(name, "vtkMRMLSliceNode").GetSliceToRAS()
        assert to_ras.GetElement(axis, 3) == pytest.approx(ODD_PLACE[axis])

    monkeypatch.setattr("MorphoSegGui.controls.open_in_browser", opened.append)
    widget.findings.report_button.click()
    assert opened[0].read_text() == "doubtful"
    assert widget.browser.tree.rootItem() == Case(t1).folder()
    assert widget.browser.table.mrmlTableNode() is Case(t1).node("volumes")


def test_views_and_show_3d_and_the_list_of_t1s(app, panel, t1, toy):
    widget = panel("MorphoSeg")
    assert not any(button.enabled for button in widget.views.buttons.values())
    click_and_wait(widget, widget.run_button)
    assert offered(widget.t1_selector) == ["T1"] and not widget.views.buttons["mesh"].enabled
    pick(widget.views.segmentation, "hypointensities")
    widget.views.show_3d_button.click()
    patches = Case(t1).node("hypointensities")
    assert is_drawn(patches) and patches.GetClosedSurfaceInternalRepresentation("hypointensities").GetNumberOfCells()
    widget.views.buttons["layers"].click()
    app.processEvents()
    assert [name for name, button in widget.views.buttons.items() if button.checked] == ["layers"]
    assert not widget.views.show_3d_button.checked and not is_drawn(patches) and edits.edited_keys(Case(t1)) == []
    assert offered(panel("MorphoSegHeadModel").pd.selector) == ["None", "T1"]


def test_no_green_check_stays_on_what_is_out_of_date(panel, t1, toy):
    widget = panel("MorphoSegTissues")
    click_and_wait(widget, widget.run_button)
    for margin, is_current in ((3, False), (4, True)):
        widget.forms["tissues"].fields["csf_margin"].value = margin
        assert ("✓" in findings_text(widget)) == is_current == ("CSF margin" not in findings_text(widget))
    paint(Case(t1).node("brain_mask"), "brain", t1, np.s_[BALL[0] :], inside=False)
    assert "✓" not in findings_text(widget) and "changed: brain mask. Run again to update: Tissues." in findings_text(
        widget
    )
    click_and_wait(widget, widget.run_button)
    assert "Verdict: good" in findings_text(widget)


def test_results_are_open_to_editing_only_when_the_user_asks(app, panel, t1, toy):
    widget = panel("MorphoSeg")
    click_and_wait(widget, widget.run_button)
    case = Case(t1)
    slicer.util.selectModule("SegmentEditor")
    own = editor().GetSegmentationNode()
    assert own not in case.nodes.values() and is_drawn(own) and editor().GetSourceVolumeNode() is t1
    assert slicer.mrmlScene.GetFirstNodeByClass("vtkMRMLSegmentationNode") is own and case.node("landmarks").GetLocked()

    widget.landmarks.edit_button.click()
    widget.corrections["brain_mask"].edit_button.click()
    assert not case.node("landmarks").GetLocked() and not is_drawn(case.node("brain_labels"))
    paint(editor().GetSegmentationNode(), "brain", t1, np.s_[:14], inside=False)
    click_and_wait(widget, widget.run_button)
    assert case.node("landmarks").GetLocked() and editor().GetSegmentationNode() is own
    assert is_drawn(case.node("brain_labels")) and not is_drawn(case.node("brain_mask"))


def test_a_cancelled_choice_of_a_candidate_is_forgotten(app, panel, t1, toy):
    widget = panel("MorphoSegSulcus")
    click_and_wait(widget, widget.run_button)
    measures = {"sulcus": {"left_candidates": [{"confidence": 0.6}, {"confidence": 0.4}]}}
    Case(t1).remember("report", Case(t1).recall("report") | {"measures": measures})
    app.processEvents()
    choice = widget.candidates.choices["left"]
    choice.currentIndex = 1
    choice._native.activated.emit(1)
    widget.cancel_button.click()
    app.processEvents()
    assert Case(t1).parameters.sulcus.left_candidate == 1 and choice.currentData == "1"
    pick(choice, "2")
    wait_until(lambda: widget.status.text == "Done.")
    assert Case(t1).parameters.sulcus.left_candidate == 2


def test_failures_reach_the_log_with_the_workers_traceback(panel, t1, toy, caplog):
    widget = panel("MorphoSegTissues")
    for fault, words in (("refuse", "Give a T1."), ("bug", 'raise ZeroDivisionError("a slip")')):
        toy.fault(fault)
        click_and_wait(widget, widget.run_button)
        assert any(words in record.getMessage() for record in caplog.records if record.levelno == logging.ERROR)
    assert "Slicer's log" in widget.status.text and "Traceback" not in widget.status.text


def test_the_label_for_bids_is_shown_and_can_be_changed(app, panel, t1):
    t1.SetName("patient_001")
    widget = panel("MorphoSegHeadModel")
    assert not widget.exports.subject.visible
    pick(widget.exports.format, "bids")
    field = widget.exports.subject
    for typed, shown in (("a b", "sub-patient001"), ("P7", "sub-P7")):
        assert field.visible and field.text == "sub-patient001"
        field.text, field.modified = typed, True
        field._native.editingFinished.emit()
        app.processEvents()
        assert field.text == shown and "letters and digits" in widget.status.text


def test_a_cohort_lists_the_doubtful_first_and_a_correction_goes_back(
    app, panel, scene, t1, toy, tmp_path, monkeypatch
):
    batch = tmp_path / "batch"
    for name, fault in (("a", ""), ("=b <i>", "warn")):
        toy.fault(fault)
        TissuesLogic().save_folder(TissuesLogic().run(add_volume(name, toy_head())).t1, batch / name)
    shutil.copytree(batch / "a", batch / "c")
    rows = [("=b <i>", "done", "", []), ("c", "done", "", ["It is large."]), ("d", "refused", "No T1.", [])]
    outcomes = [Outcome(name, batch, batch, status, error, [], unusual, {}) for name, status, error, unusual in rows]
    (batch / TABLE).write_bytes(encode_table(outcomes))
    scene.Clear()
    toy.fault("")
    widget, chosen = panel("MorphoSeg"), iter([batch / "a", batch])
    monkeypatch.setattr("MorphoSegGui.controls.ask_for_folder", lambda title: str(next(chosen)))
    widget.cohort.open_button.click()
    assert "single result" in widget.status.text
    widget.cohort.open_button.click()

    def column(number):
        return [widget.cohort.table.item(row, number).text() for row in range(widget.cohort.table.rowCount)]

    def click(name):
        widget.cohort.table._native.cellClicked.emit(column(0).index(name), 0)
        wait_until(lambda: not widget.cancel_button.enabled)
        app.processEvents()
        return [case.t1.GetName() for case in heads.cases()]

    assert column(0) == ["d", "=b <i>", "c", "a"] and column(1) == ["✗ refused", "! doubtful", "! doubtful", "✓ good"]
    assert click("d") == [] and "No T1." in widget.status.text
    assert click("a") == ["a"] and click("=b <i>") == ["=b <i>"]
    paint(widget.case.markers(), "stop", widget.case.t1, np.s_[:14], inside=True)
    assert click("c") == ["=b <i>", "c"] == click("=b <i>") and widget.case.result_folder == batch / "=b <i>"
    click_and_wait(widget, widget.folders.write_back_button)
    assert read_report(batch / "=b <i>").verdict == "good" and column(0) == ["d", "c", "=b <i>", "a"]


def test_every_text_of_the_panels_is_offered_for_translation(app, panel, t1, monkeypatch):
    monkeypatch.setattr(app, "translate", lambda context, text: f"«{text}»")
    kinds = (QtWidgets.QLabel, QtWidgets.QPushButton, QtWidgets.QCheckBox, QtWidgets.QToolButton)
    for name, module in load_modules().items():
        controls = panel(name).parent._native.findChildren(QtWidgets.QWidget)
        texts = [each.toolTip() for each in controls] + [each.text() for each in controls if isinstance(each, kinds)]
        assert len(texts) > 20 and [text for text in texts if text and "«" not in text] == []
        about = type(module)(type(module.parent)(path=module.parent.path)).parent
        assert all("«" in text for text in (about.title, about.helpText, about.acknowledgementText))
