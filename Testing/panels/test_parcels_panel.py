"""The Atlas panel's parcels, on the sample's result with the real stages."""

import numpy as np
import pytest
import qt
import slicer

from MorphoSegLogic.pipeline.parcels import parcel_table
from MorphoSegLogic.scene import AtlasLogic, Case, TissuesLogic, parcels
from MorphoSegLogic.scene.segmentations import mask_of
from MorphoSegLogic.spec import InputError
from Testing.atlases import front_and_back
from Testing.host.clicks import click_and_wait, pick
from Testing.host.fixtures import paint, reopen


def colour_of(model, vertex):
    """The name of the entry of the colour table with which a vertex is drawn."""
    display = model.GetDisplayNode()
    colours, (low, high) = display.GetColorNode(), display.GetScalarRange()
    share = (display.GetActiveScalarArray().GetTuple1(vertex) - low) / (high - low)
    assert display.GetScalarVisibility()
    return colours.GetColorName(int(share * colours.GetNumberOfColors()))


def test_showing_adding_and_removing_an_atlas(app, panel, in_this_process, sample_result, tmp_path, monkeypatch):
    logic = AtlasLogic()
    case, widget = logic.open_folder(sample_result), panel("MorphoSegAtlas")
    controls, (segmentation, table) = widget.parcels, logic.parcels(case.t1)
    assert segmentation.GetSegmentation().GetNumberOfSegments() == table.GetNumberOfRows() == controls.parcel.count == 68
    assert float(table.GetCellText(0, 1)) == parcel_table(sample_result)[0]["thickness_mm"]
    assert not controls.remove_button.enabled and not segmentation.GetDisplayVisibility()

    pick(controls.parcel, "rh_insula")
    place, insula = logic.jump_to_parcel(case.t1, "rh_insula"), mask_of(segmentation, "rh_insula")
    voxels = np.argwhere(insula.voxels) @ insula.affine[:3, :3].T + insula.affine[:3, 3]
    assert place[0] > 30 and np.linalg.norm(voxels - place, axis=1).min() < 1.5
    vertex = np.linalg.norm(slicer.util.arrayFromModelPoints(case.node("rh.central")) - place, axis=1).argmin()
    assert colour_of(case.node("rh.pial"), vertex) == "insula" and segmentation.GetDisplayVisibility()
    with pytest.raises(InputError, match="no cortex in a parcel 'insula'"):
        logic.jump_to_parcel(case.t1, "insula")

    paths = iter(str(front_and_back(tmp_path, side)) for side in ("lh", "rh"))
    monkeypatch.setattr(qt.QFileDialog, "getOpenFileName", lambda *arguments: next(paths), raising=False)
    click_and_wait(widget, controls.add_button)
    assert controls.atlas.currentData == "halves" and not segmentation.GetDisplayVisibility(), widget.status.text
    assert colour_of(case.node("rh.pial"), vertex) == "front"

    click_and_wait(widget, controls.remove_button)
    assert parcels.names(case) == ["desikan"] and parcels.nodes_of(case, "halves") == (None, None)
    assert colour_of(case.node("rh.pial"), vertex) == "insula"


def test_parcels_outlast_a_saved_scene_and_go_with_their_stage(app, toy, t1, scene, tmp_path):
    logic = AtlasLogic()
    logic.run(t1)
    logic.show_parcels(t1)
    count = mask_of(logic.parcels(t1)[0], "lh_bankssts").voxels.sum()
    reopen(scene, tmp_path / "scene.mrb")
    t1 = slicer.util.getNode("T1")
    assert mask_of(logic.parcels(t1)[0], "lh_bankssts").voxels.sum() == count > 0
    assert colour_of(Case(t1).node("lh.pial"), 1) == "bankssts"
    paint(Case(t1).node("brain_mask"), "brain", t1, np.s_[:2, :2, :2], inside=True)
    TissuesLogic().run(t1)
    with pytest.raises(InputError, match="Run the stage atlas first"):
        logic.parcels(t1)
    assert not slicer.util.getNodes("*parcel*")
