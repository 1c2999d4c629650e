"""The Head Model panel's custom tissues and views, with toy stages."""

import numpy as np
import slicer

from MorphoSegLogic.pipeline.store.custom_masks import read_custom_masks
from MorphoSegLogic.scene import Case, HeadModelLogic, views
from MorphoSegLogic.spec.conductivities import read_conductivities
from Testing.host.clicks import click_and_wait, pick
from Testing.host.fixtures import is_drawn, paint, reopen, voxel_count


def test_a_painted_tissue_reaches_the_result_and_comes_back_from_it(panel, scene, toy, t1, tmp_path):
    widget, logic, case = panel("MorphoSegHeadModel"), HeadModelLogic(), Case(t1)
    widget.choose(t1)
    click_and_wait(widget, widget.run_button)
    form = widget.custom
    form.name.text, form.conductivity.text = "Burr hole", "much"
    form.paint_button.click()
    assert "cannot be 'much'" in widget.status.text and not case.custom_tissues
    form.conductivity.text = "1,65"
    form.paint_button.click()
    node, segment_id = case.custom_tissues["burr_hole"]
    paint(node, segment_id, t1, np.s_[18:22, 26:30, 22:25], inside=True)
    assert logic.outdated(t1) == ["head"] and toy.steps()

    reopen(scene, tmp_path / "scene.mrb")
    t1 = slicer.util.getNode("T1")
    logic.save_folder(t1, tmp_path / "result")
    assert toy.steps() == ["head.custom_tissues"] and logic.outdated(t1) == []
    assert [(each.name, mask.data.sum()) for each, mask in read_custom_masks(tmp_path / "result").items()] == [
        ("burr_hole", 48)
    ]

    opened = logic.open_folder(tmp_path / "result")
    assert voxel_count(*opened.custom_tissues["burr_hole"]) == 48 and logic.outdated(opened.t1) == []
    slicer.app.processEvents()
    pick(form.tissues, "burr_hole")
    assert form.conductivity.text == "1.65" and form.segments.currentData == "burr_hole"
    form.conductivity.text = "6e5"
    form.apply_button.click()
    logic.write_back(opened.t1)
    assert read_conductivities(tmp_path / "result")["burr_hole"].siemens_per_metre == 6e5 and toy.steps() == []
    slicer.app.processEvents()
    form.remove_button.click()
    logic.write_back(opened.t1)
    assert not read_custom_masks(tmp_path / "result") and "burr_hole" not in read_conductivities(tmp_path / "result")


def test_each_view_of_the_head_is_one_click_and_a_second_undoes_it(panel, toy, t1):
    widget, case = panel("MorphoSegHeadModel"), Case(t1)
    widget.choose(t1)
    click_and_wait(widget, widget.run_button)
    for name in ("whole_head", "skull_thickness", "cortex_distance"):
        node = case.node(views.VIEWS[name].needs)
        widget.display.buttons[name].click()
        assert is_drawn(node) and not is_drawn(case.node("scalp"))
        if name == "whole_head":
            assert node.GetSegmentation().ContainsRepresentation("Closed surface")
        else:
            assert node.GetDisplayNode().GetActiveScalarArray().GetName() == name
        widget.display.buttons[name].click()
        assert not is_drawn(node) and is_drawn(case.node("scalp"))
