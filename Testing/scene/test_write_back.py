"""Correcting a result folder in the scene and writing it back, with the toy worker."""

import shutil

import nibabel as nib
import numpy as np
import pytest
import slicer

from MorphoSegLogic.pipeline.engine.runner import is_finished
from MorphoSegLogic.scene import Case, TissuesLogic
from MorphoSegLogic.spec import InputError, read_report
from Testing.host.fixtures import BALL, paint, put_under, reopen, rigid, voxel_count


@pytest.fixture
def folder(scene, t1, toy, tmp_path):
    paint(Case(t1).markers(), "stop", t1, np.s_[:14], inside=True)
    with pytest.raises(InputError, match="came from no result folder"):
        TissuesLogic().write_back(t1)
    TissuesLogic().save_folder(TissuesLogic().run(t1).t1, tmp_path / "result")
    scene.Clear()
    (tmp_path / "result" / "notes.txt").write_text("mine")
    return tmp_path / "result"


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_correction_reaches_the_folder_which_then_needs_no_run(scene, folder, tmp_path):
    TissuesLogic().open_folder(folder)
    reopen(scene, tmp_path / "scene.mrb")
    case = Case(slicer.util.getNode("result"))
    case.set_mask("stop", None)
    paint(case.node("brain_mask"), "brain", case.t1, np.s_[BALL[0] :], inside=False)
    TissuesLogic().write_back(case.t1)
    assert nib.load(folder / "tissue_labels.nii.gz").get_fdata().sum() == voxel_count(case.node("brain_mask"))
    assert read_report(folder).edited == ["brain_mask.nii.gz"] and is_finished(folder, {}, "tissues")
    assert (folder / "notes.txt").read_text() == "mine" and not (folder / "given" / "stop.nii.gz").exists()

    case.discard_edit("brain_mask")
    TissuesLogic().write_back(case.t1)
    assert read_report(folder).edited == [] and is_finished(folder, {}, "tissues")


def test_a_folder_that_is_no_longer_the_one_opened_is_left_alone(folder):
    case = TissuesLogic().open_folder(folder)
    put_under(case.t1, rigid((0, 0, 20), (0, 0, 0)))
    before = contents(folder)
    with pytest.raises(InputError, match="changed or moved"):
        TissuesLogic().write_back(case.t1)
    assert contents(folder) == before

    case.t1.SetAndObserveTransformNodeID(None)
    shutil.copy(folder / "given" / "stop.nii.gz", folder / "brain_mask.nii.gz")
    before = contents(folder)
    with pytest.raises(InputError, match=r"brain_mask\.nii\.gz has changed since"):
        TissuesLogic().write_back(case.t1)
    assert contents(folder) == before
    shutil.rmtree(folder)
    with pytest.raises(InputError, match="is gone"):
        TissuesLogic().write_back(case.t1)
