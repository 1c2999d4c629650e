"""The fiducials, electrodes, sources and warps of the exports, read by MNE, OpenMEEG and ITK or as SimNIBS does."""

import csv
import gzip
from functools import cache
from pathlib import Path

import mne
import nibabel as nib
import numpy as np
import openmeeg
import pytest
import SimpleITK as sitk
from scipy import ndimage
from scipy.io import loadmat

from MorphoSegLogic.formats.freesurfer import ConformedSpace
from MorphoSegLogic.meshing import Mesh, enclosed_volume, is_sphere
from MorphoSegLogic.pipeline import Result
from MorphoSegLogic.pipeline.exports import places, sensors
from MorphoSegLogic.pipeline.exports.request import ExportRequest
from MorphoSegLogic.spec.labels import Head
from MorphoSegLogic.spec.stages.head import HEAD_LABELS, SHELLS
from MorphoSegLogic.spec.stages.places import ELECTRODES, FIDUCIALS, FROM_MNI

LPS = np.array([-1, -1, 1])


@pytest.fixture
def result(sample_result, monkeypatch):
    monkeypatch.setattr(places, "_FIELD_MM", 4.0)
    return Result(sample_result)


def request_for(result, destination):
    return ExportRequest(result=result, destination=Path(destination), kind=None, subject=None, progress=print)


def write(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


def test_mne_coregisters_from_our_fiducials(result, tmp_path):
    space, folder = ConformedSpace(np.array([3.0, -20, 10])), tmp_path / "sub-01"
    write(folder, places.for_mne(request_for(result, folder), space))
    write(
        folder,
        dict.fromkeys(("surf/lh.seghead", "bem/outer_skin.surf"), space.encode_surface(result.mesh(SHELLS["scalp"]))),
    )
    montage = mne.channels.read_custom_montage(folder / "morphoseg_electrodes.elc", head_size=None)
    info = mne.create_info(montage.ch_names, 1000, "eeg").set_montage(montage)
    coregistration = mne.coreg.Coregistration(info, "sub-01", tmp_path, fiducials="auto").fit_fiducials()
    nasion = 1000 * coregistration.fiducials.get_positions()["nasion"]
    assert nasion == pytest.approx(result.points(FIDUCIALS)["Nz"] - space.centre, abs=1e-3)
    found = mne.transforms.apply_trans(coregistration.trans, [channel["loc"][:3] for channel in info["chs"]])
    ours = result.points(ELECTRODES)
    assert len(found) == 86
    assert 1000 * found + space.centre == pytest.approx(np.array([ours[name] for name in info.ch_names]), abs=0.05)


def test_simnibs_finds_electrodes_by_name_and_mni_coordinates(result):
    files, ours, warp = places.for_simnibs(result), result.points(ELECTRODES), result.warp(FROM_MNI)
    rows = list(csv.reader(files["eeg_positions/EEG10-10_UI_Jurak_2007.csv"].decode().splitlines()))
    assert [row[4] for row in rows if row[0] != "Electrode"] == ["Cz", "Nz", "Iz", "LPA", "RPA"]
    assert np.array(next(row[1:4] for row in rows if row[4] == "C3"), float) == pytest.approx(ours["C3"])

    def looked_up(name, points):
        image = nib.Nifti1Image.from_bytes(gzip.decompress(files[f"toMNI/{name}_nonl.nii.gz"]))
        indices = nib.affines.apply_affine(np.linalg.inv(image.affine), points).T
        return np.transpose([ndimage.map_coordinates(image.get_fdata()[..., n], indices, order=1) for n in range(3)])

    points = np.array(list(ours.values()))
    assert looked_up("Conform2MNI", points) == pytest.approx(warp.to_mni(points), abs=0.5)
    assert looked_up("MNI2Conform", warp.to_mni(points)) == pytest.approx(points, abs=0.5)
    affine, rigid = (np.loadtxt(files[f"toMNI/MNI2conform_{n}DOF.txt"].splitlines()) for n in (12, 6))
    assert affine @ warp.affine == pytest.approx(np.eye(4), abs=1e-6) and rigid[:, 3] == pytest.approx(affine[:, 3])


def test_simnibs_files_get_a_folder_of_the_right_name(result):
    for name, path in (("m2m_ann", "ann.msh"), ("ann", "m2m_ann/ann.msh")):
        assert list(places.in_m2m_folder(request_for(result, name), {"ann.msh": b""})) == [path]


def test_itk_resamples_with_the_transforms_of_bids(result, tmp_path):
    write(tmp_path, places.for_bids(result))
    warp, points = result.warp(FROM_MNI), np.random.default_rng(0).uniform(-50, 50, (200, 3))
    for pattern, mapping in (("from-T1w_to-MNI*", warp.from_mni), ("from-MNI*_to-T1w_*", warp.to_mni)):
        field = sitk.DisplacementFieldTransform(sitk.ReadImage(next(tmp_path.glob(pattern)), sitk.sitkVectorFloat64))
        moved = [field.TransformPoint(point * LPS) for point in points] * LPS
        assert np.linalg.norm(moved - mapping(points), axis=1).mean() < 0.4


def test_fieldtrip_and_openmeeg_get_the_same_electrodes_and_sources(result, tmp_path, monkeypatch):
    monkeypatch.setattr(sensors, "cortical_sources", cache(sensors.cortical_sources))
    write(tmp_path, sensors.for_fieldtrip(result) | sensors.for_openmeeg(result))
    elec, model = (loadmat(tmp_path / f"{name}.mat", simplify_cells=True)[name] for name in ("elec", "sourcemodel"))
    ours = result.points(ELECTRODES)
    assert elec["label"].tolist() == list(ours) and elec["elecpos"] == pytest.approx(np.array(list(ours.values())))
    left = Mesh(model["pos"][:10242], model["tri"][:20480].astype(int) - 1)
    assert is_sphere(left) and 350_000 < enclosed_volume(left) < 600_000 and left.vertices[:, 0].mean() < -20
    inside = model["inside"] > 0
    assert 0.85 < inside.mean() < 0.95 and model["brainstructure"][[0, -1]].tolist() == [1, 2]
    labels = result.volume(HEAD_LABELS)

    def share_of(tissue, mm):
        points = (model["pos"] + mm * model["nrm"])[inside]
        indices = np.rint(nib.affines.apply_affine(np.linalg.inv(labels.affine), points)).astype(int)
        return np.mean(labels.data[*indices.T] == tissue)

    assert share_of(Head.GREY, 0) > 0.95 and share_of(Head.WHITE, -2.5) > 0.7 > 0.2 > share_of(Head.WHITE, 2.5)

    read = openmeeg.Sensors(str(tmp_path / "electrodes.txt"))
    assert read.getPositions().array() == pytest.approx(elec["elecpos"], abs=1e-3)
    dipoles, numbers = openmeeg.Matrix(str(tmp_path / "dipoles.txt")), np.loadtxt(tmp_path / "dipole_numbers.txt", int)
    assert dipoles.array() == pytest.approx(np.hstack([model["pos"], model["nrm"]])[numbers], abs=1e-4)


def test_a_result_without_the_stage_atlas_adds_nothing(tmp_path):
    request = request_for(Result(tmp_path), "ann")
    assert places.in_m2m_folder(request, {"ann.msh": b""}) == {"ann.msh": b""}
    assert not places.for_mne(request, None) | places.for_simnibs(request.result) | places.for_bids(request.result)
    assert not sensors.for_fieldtrip(request.result) | sensors.for_openmeeg(request.result)
