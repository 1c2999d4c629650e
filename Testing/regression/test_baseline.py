"""The bundled head against its stored result. The tolerances allow for other processors and library versions."""

import json

import numpy as np
import pytest

from Testing.regression import baseline

VOLUME_SHARE, VOLUME_ML = 0.01, 0.3  # The greater of the two counts.
LANDMARK_MM = 0.5
THICKNESS_MM = 0.03
LARGE_ML, LARGE_DICE, SMALL_DICE = 20, 0.98, 0.93
STORED_VOXEL_ML = 0.008
CURE = "If the change is meant, run python -m Testing.regression.baseline"


@pytest.fixture(scope="module")
def found(sample_result):
    return baseline.figures_of(sample_result)


@pytest.fixture(scope="module")
def stored():
    return json.loads(baseline.FIGURES.read_bytes())


def test_volumes(found, stored):
    assert found["volumes_ml"] == pytest.approx(stored["volumes_ml"], rel=VOLUME_SHARE, abs=VOLUME_ML), CURE


def test_landmarks(found, stored):
    for name, point in stored["landmarks_mm"].items():
        assert np.linalg.norm(np.subtract(found["landmarks_mm"][name], point)) <= LANDMARK_MM, f"{name}. {CURE}"


def test_thickness(found, stored):
    assert found["thickness_mm"] == pytest.approx(stored["thickness_mm"], abs=THICKNESS_MM), CURE


def test_every_label_overlaps_its_stored_self(sample_result):
    too_low = {}
    with np.load(baseline.LABELS) as archive:
        for name, now in baseline.labels_of(sample_result).items():
            before = archive[name]
            for label in np.union1d(before, now)[1:].tolist():
                old, new = before == label, now == label
                dice = 2 * (old & new).sum() / (old.sum() + new.sum())
                if dice < (LARGE_DICE if old.sum() * STORED_VOXEL_ML >= LARGE_ML else SMALL_DICE):
                    too_low[name, label] = round(float(dice), 3)
    assert too_low == {}, CURE
