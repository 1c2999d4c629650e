"""The landmarks and the central sulcus of the bundled head."""

import json

import nibabel as nib
import numpy as np
import pytest
import SimpleITK as sitk
from scipy.spatial import KDTree

from MorphoSegLogic.anatomy.sulcus.candidates import _basins
from MorphoSegLogic.anatomy.sulcus.evidence import Evidence, confidences
from MorphoSegLogic.anatomy.sulcus.region import Region
from MorphoSegLogic.anatomy.sulcus.zuo import grown_sulci
from MorphoSegLogic.core.volume import transform_points
from MorphoSegLogic.formats.markups import encode_markups
from MorphoSegLogic.pipeline import Result, run
from MorphoSegLogic.spec import SAMPLE, InputError, read_report
from MorphoSegLogic.spec.labels import SIDES
from MorphoSegLogic.spec.stages import align, cortex, sulcus

# Placed by the AFIDs raters (Lau et al. 2019), and moved to this release of Colin27.
RATED = {"AC": (0.55, 5.01, -4.86), "PC": (0.32, -22.23, -2.73)}
HAND_KNOBS = ((-37, -24, 56), (37, -22, 55))


def points_of(volume, number):
    return transform_points(volume.affine, np.argwhere(volume.data == number))


def resumed(folder, **settings):
    said = []
    report = run(SAMPLE, folder, resume=True, until="sulcus", parameters={"sulcus": settings}, progress=said.append)
    return report, said


def test_the_commissures_lie_where_the_raters_put_them(sample_result):
    points = Result(sample_result).points(align.LANDMARKS)
    assert all(np.linalg.norm(points[name] - RATED[name]) < 1.5 for name in RATED)
    assert abs(points["MSP"][0]) < 2 and points["MSP"][2] > 30


def test_itk_reads_the_transform_as_the_way_from_acpc_space_to_the_scan(sample_result):
    transform, points = (
        sitk.ReadTransform(str(sample_result / "acpc.tfm")),
        Result(sample_result).points(align.LANDMARKS),
    )
    to_lps, length = np.array([-1, -1, 1]), np.linalg.norm(points["AC"] - points["PC"])
    np.testing.assert_allclose(transform.TransformPoint((0, 0, 0)), points["AC"] * to_lps, atol=1e-3)
    np.testing.assert_allclose(transform.TransformPoint((0, length, 0)), points["PC"] * to_lps, atol=1e-3)
    assert transform.TransformPoint((0, 0, 50))[2] > 40


@pytest.mark.parametrize("side", range(2))
def test_the_sulcus_runs_past_the_hand_knob_between_its_neighbours(sample_result, side):
    result, name = Result(sample_result), ("left", "right")[side]
    central, beside = points_of(result.labels(sulcus.CENTRAL_SULCUS), side + 1), result.labels(sulcus.NEIGHBOURS)
    assert KDTree(central).query(HAND_KNOBS[side])[0] < 5
    assert (
        points_of(beside, side + 3)[:, 1].mean() + 8
        < central[:, 1].mean()
        < points_of(beside, side + 1)[:, 1].mean() - 8
    )
    assert np.median(KDTree(central).query(result.mesh(sulcus.SHEETS[SIDES[side]]).vertices)[0]) < 1.5
    trace = np.array(list(result.points(sulcus.TRACES[SIDES[side]]).values()))
    assert KDTree(result.mesh(cortex.SURFACES[SIDES[side]]["pial"]).vertices).query(trace)[0].max() < 0.01
    measures = read_report(sample_result).measures["sulcus"]
    assert measures[f"{name}_confidence"] > 0.8 and 80 < measures[f"{name}_length_mm"] < 140
    assert 12 < measures[f"{name}_mean_depth_mm"] < measures[f"{name}_greatest_depth_mm"] < 30


def test_two_like_candidates_or_one_poor_one_are_no_sure_thing():
    good, poor = Evidence(7, 0, 15, 1, 0.3), Evidence(2, 12, 6, 0.4, -0.2)
    assert confidences([good, poor])[0] > 0.95
    assert confidences([good, Evidence(7, 4, 15, 1, 0.3)]).max() < 0.7
    assert confidences([poor])[0] < 0.1


def test_a_moved_landmark_and_another_candidate_rerun_only_the_sulcus(result_copy):
    before = Result(result_copy)
    points, candidates = before.points(align.LANDMARKS), before.labels(sulcus.CANDIDATES)
    points["PC"] += [0, 0, 1]
    (result_copy / "landmarks.mrk.json").write_bytes(encode_markups(points))
    report, said = resumed(result_copy, left_candidate=2, reformat=True)
    assert [one.message for one in said[1:-2] if "Compiling" not in one.message] == [
        "Fitting the prior to the head",  # The landmarks steer it, but so near its own they change nothing.
        "Making the AC-PC transform",
        "Reformatting to AC-PC",
        "Finding the central sulcus",
    ]
    central = Result(result_copy).labels(sulcus.CENTRAL_SULCUS).data
    assert np.bincount(candidates.data[central == 1])[1:].argmax() + 1 == 2
    assert any("left central sulcus is a close call" in warning.message for warning in report.warnings)
    upright, corrected = (nib.load(result_copy / name) for name in ("t1_acpc.nii.gz", "t1_corrected.nii.gz"))
    at_ac = [
        image.dataobj[tuple(np.rint(transform_points(np.linalg.inv(image.affine), ac)).astype(int))]
        for image, ac in ((upright, np.zeros(3)), (corrected, points["AC"]))
    ]
    assert upright.header.get_zooms() == (1, 1, 1) and at_ac[0] == pytest.approx(at_ac[1], rel=0.15)


@pytest.mark.parametrize("white_mask", ["labels", "zuo"])
def test_zuos_rule_finds_both_central_sulci(sample_result, result_copy, white_mask):
    resumed(result_copy, method="zuo", white_mask=white_mask)
    found, default = (Result(folder).labels(sulcus.CENTRAL_SULCUS) for folder in (result_copy, sample_result))
    for number in (1, 2):
        assert np.mean(KDTree(points_of(default, number)).query(points_of(found, number))[0] < 3) > 0.75
        # Zuo's region leaves out the sulcus's ends.
        assert np.mean(KDTree(points_of(found, number)).query(points_of(default, number))[0] < 3) > 0.65


def test_zuos_rule_takes_the_largest_narrow_sulcus_between_ac_and_pc():
    white = np.zeros((88, 120, 100), bool)
    white[5:70, 10:110, :60] = True
    white[15:65, 74:80, 48:] = False  # Shallow.
    white[15:65, 57:63, 40:] = False  # Deep.
    white[15:65, 36:42, 30:] = False  # Deeper still, but far behind PC.
    folds = grown_sulci(Region(None, white, ~white, white, np.zeros_like(white), None), ac_pc_mm=26)
    assert [np.argwhere(fold)[:, 1].mean() for fold in folds] == pytest.approx([59.5, 76.5, 38.5], abs=0.5)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda points: points.pop("PC"), "lacks the point PC"),
        (lambda points: points.update(AC=points["PC"], PC=points["AC"]), "AC is about 26 mm in front"),
        (lambda points: points.update(MSP=(points["AC"] + points["PC"]) / 2), "MSP .* does not span"),
    ],
)
def test_impossible_landmarks_are_refused_and_kept(result_copy, change, message):
    points = Result(result_copy).points(align.LANDMARKS)
    change(points)
    (result_copy / "landmarks.mrk.json").write_bytes(encode_markups(points))
    with pytest.raises(InputError, match=message):
        resumed(result_copy)
    assert len(json.loads((result_copy / "landmarks.mrk.json").read_text())["markups"][0]["controlPoints"]) == len(
        points
    )


def test_of_too_many_basins_the_deepest_are_kept():
    depth = np.ones((3, 60, 60), np.float32)
    depth[1, 1::3, 1::3] = 4 + np.arange(400).reshape(20, 20) / 100
    basins = _basins(np.ones(depth.shape, bool), depth)
    assert basins.all()
    assert len(np.unique(basins[1, 1::3, 1::3].ravel()[-255:])) == 255
