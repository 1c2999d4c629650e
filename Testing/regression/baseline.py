"""Rewrite the stored figures and labels of the bundled head, after a change that is meant to move them.

python -m Testing.regression.baseline [RESULT]

RESULT is a finished `morphoseg demo`. Without it, the demo is run first.
"""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np

from MorphoSegLogic.pipeline import Result, run
from MorphoSegLogic.spec import SAMPLE, read_report
from MorphoSegLogic.spec.labels import SIDES
from MorphoSegLogic.spec.stages import align, cortex, head, structures, sulcus

FIGURES = Path(__file__).with_name("figures.json")
LABELS = Path(__file__).with_name("labels.npz")
LABEL_FILES = {
    "brain_labels": structures.BRAIN_LABELS,
    "head_labels": head.HEAD_LABELS,
    "central_sulcus": sulcus.CENTRAL_SULCUS,
}
_PERCENTILES = (5, 25, 50, 75, 95)


def figures_of(folder):
    """The volumes in ml, the landmarks in RAS mm, and each side's mean thickness and its percentiles in mm."""
    result, report, thickness = Result(folder), read_report(folder), {}
    for side in SIDES:
        values = result.values(cortex.OVERLAYS[side]["thickness"])
        thickness[f"{side}_mean"] = report.measures["cortex"][f"{side}_mean_thickness_mm"]
        thickness |= {f"{side}_p{p}": round(float(np.percentile(values[values > 0], p)), 3) for p in _PERCENTILES}
    landmarks = {name: point.round(2).tolist() for name, point in result.points(align.LANDMARKS).items()}
    return {"volumes_ml": report.volumes, "landmarks_mm": landmarks, "thickness_mm": thickness}


def labels_of(folder):
    """Every second voxel of each label volume, on the working grid."""
    result = Result(folder)
    return {name: result.labels(file).data[::2, ::2, ::2] for name, file in LABEL_FILES.items()}


def store(folder):
    FIGURES.write_text(json.dumps(figures_of(folder), indent=1) + "\n", encoding="utf-8")
    np.savez_compressed(LABELS, **labels_of(folder))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        if not sys.argv[1:]:
            run(SAMPLE, scratch)
        store(sys.argv[1] if sys.argv[1:] else scratch)
