"""The Atlas panel's parcels, on the sample's result and on the toy's."""

import numpy as np
import pytest
import slicer

from MorphoSegLogic.pipeline.parcels import parcel_table
from MorphoSegLogic.pipeline.store.atlases import note_sources
from MorphoSegLogic.scene import AtlasLogic, Case, TissuesLogic, parcels
from MorphoSegLogic.scene.segmentations import mask_of
from MorphoSegLogic.spec import InputError
from MorphoSegLogic.spec.parcels import files_of_atlas
from MorphoSegLogic.spec.stages.atlas import DESIKAN_FILES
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


def test_showing_atlases_and_going_to_a_parcel(app, panel, in_this_process, result_with_atlas):
    logic = AtlasLogic()
    case, widget = logic.open_folder(result_with_atlas), panel("MorphoSegAtlas")
    controls, (segmentation, table) = widget.parcels, logic.parcels(case.t1)
    assert (
        segmentation.GetSegmentation().GetNumberOfSegments() == table.GetNumberOfRows() == controls.parcel.count == 68
    )
    assert float(table.GetCellText(0, 1)) == parcel_table(result_with_atlas)[0]["thickness_mm"]
    assert not controls.remove_button.enabled and not segmentation.GetDisplayVisibility()

    pick(controls.parcel, "rh_insula")
    place, insula = logic.jump_to_parcel(case.t1, "rh_insula"), mask_of(segmentation, "rh_insula")
    voxels = np.argwhere(insula.voxels) @ insula.affine[:3, :3].T + insula.affine[:3, 3]
    assert place[0] > 30 and np.linalg.norm(voxels - place, axis=1).min() < 1.5
    vertex = np.linalg.norm(slicer.util.arrayFromModelPoints(case.node("rh.central")) - place, axis=1).argmin()
    assert colour_of(case.node("rh.pial"), vertex) == "insula" and segmentation.GetDisplayVisibility()
    with pytest.raises(InputError, match="no cortex in a parcel 'insula'"):
        logic.jump_to_parcel(case.t1, "insula")

    pick(controls.atlas, "halves")
    assert colour_of(case.node("rh.pial"), vertex) == "front" and not segmentation.GetDisplayVisibility()
    assert controls.parcel.count == 4 and controls.remove_button.enabled


def test_adding_and_removing_an_atlas(app, panel, toy, t1, tmp_path, monkeypatch):
    def copy_desikan(job, name):
        for source, copy in zip(DESIKAN_FILES.all, files_of_atlas(name).all, strict=True):
            job.write_bytes(copy, job.path(source).read_bytes())
        note_sources(job.record, name)
        job.record.save()

    widget, paths = panel("MorphoSegAtlas"), (str(front_and_back(tmp_path, side)) for side in ("lh", "rh"))
    monkeypatch.setattr("MorphoSegLogic.pipeline.parcels.bring_atlas", copy_desikan)
    monkeypatch.setattr("qt.QFileDialog.getOpenFileName", lambda *arguments: next(paths), raising=False)
    monkeypatch.setattr(slicer.util, "mainWindow", lambda: None)
    click_and_wait(widget, widget.parcels.add_button)
    model = Case(t1).node("lh.pial").GetDisplayNode()
    assert widget.parcels.atlas.currentData == "halves" and model.GetActiveScalarName() == "parcels.halves"

    paint(Case(t1).node("brain_mask"), "brain", t1, np.s_[:2, :2, :2], inside=True)
    click_and_wait(widget, widget.run_button)
    tables = [parcels.nodes_of(Case(t1), name)[1] for name in ("desikan", "halves")]
    assert tables[0].GetCellText(0, 3) == tables[1].GetCellText(0, 3)  # The toy's volume is that of the brain mask.
    click_and_wait(widget, widget.parcels.remove_button)
    assert parcels.nodes_of(Case(t1), "halves") == (None, None) and model.GetActiveScalarName() == "parcels.desikan"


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
