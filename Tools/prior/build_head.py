"""Build the whole-head template, MorphoSegLogic/data/head_prior.npz, from the average head in pydeface's wheel.

    pip download --no-deps pydeface==2.1.0 && python -m Tools.prior.build_head pydeface-2.1.0-py3-none-any.whl

That average is not in MNI space. The brain template is fitted to it, and its two sides are averaged. Its parts
are drawn from the points in head_seeds.tsv, and those that are dark then grow through the average's dark voxels.
"""

import argparse
import csv
import gzip
import zipfile
from itertools import pairwise
from pathlib import Path

import nibabel as nib
import numpy as np
from scipy.spatial import ConvexHull

from MorphoSegLogic import morphology
from MorphoSegLogic.anatomy.align.fit_images import brain_template, matchable
from MorphoSegLogic.anatomy.align.pose_search import UPRIGHT, likely_placements
from MorphoSegLogic.anatomy.align.prior import (
    HEAD_MM,
    HEAD_ORIGIN,
    HEAD_PRIOR_FILE,
    HEAD_SHAPE,
    HEAD_WHITE_LEVEL,
    load_prior,
)
from MorphoSegLogic.anatomy.align.prior_affine import AffineFitter
from MorphoSegLogic.anatomy.align.working_grid import in_ras_order
from MorphoSegLogic.anatomy.head.head_prior import Part
from MorphoSegLogic.core.volume import Volume
from MorphoSegLogic.intensity.filters import gauss
from MorphoSegLogic.intensity.resampling import resample, resample_labels
from MorphoSegLogic.meshing.icosphere import icosphere
from MorphoSegLogic.spec import labels

SEEDS = Path(__file__).with_name("head_seeds.tsv")
_HALF_ORIGIN = np.array([0, *HEAD_ORIGIN[1:]])
_DARK, _GROWTH_MM = 0.16, 2.5  # Of white matter: what is air or dense bone in most heads, and how far to follow it.


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("wheel", type=Path)
    with zipfile.ZipFile(parser.parse_args().wheel) as wheel:
        image = nib.Nifti1Image.from_bytes(gzip.decompress(wheel.read("pydeface/data/mean_reg2mean.nii.gz")))
    average = in_ras_order(Volume(image.get_fdata(dtype=np.float32), image.affine))
    head = matchable(average)
    from_mni, _ = AffineFitter(head).on_brain(likely_placements(head, brain_template(), UPRIGHT, 1)[0])

    grid = np.diag([HEAD_MM, HEAD_MM, HEAD_MM, 1])
    grid[:3, 3] = HEAD_ORIGIN
    upright = resample(
        gauss(average.data, 0.7), np.linalg.inv(average.affine) @ from_mni @ grid, HEAD_SHAPE, outside=None
    )
    half = (upright + upright[::-1])[HEAD_SHAPE[0] // 2 :]
    prior = load_prior().labels
    white = np.isin(resample_labels(prior.data, np.linalg.inv(prior.affine) @ grid, HEAD_SHAPE), labels.WHITE)
    half *= HEAD_WHITE_LEVEL / np.quantile(half[white[HEAD_SHAPE[0] // 2 :]], 0.75)
    t1 = np.rint(half).clip(0, 255).astype(np.uint8)
    np.savez_compressed(HEAD_PRIOR_FILE, allow_pickle=False, t1=t1, **_labelled(half / HEAD_WHITE_LEVEL))


def _labelled(half: np.ndarray) -> dict[str, np.ndarray]:
    """The parts of the average's right half at 1 mm, and its named points."""
    shape = tuple(2 * np.array(half.shape) - 1)
    dark = resample(half.astype(np.float32), np.diag([0.5, 0.5, 0.5, 1]), shape) < _DARK
    arrays = {"parts": (parts := np.zeros(shape, np.uint8))}
    lines = [line for line in SEEDS.read_text().splitlines() if not line.startswith("#")]
    for row in csv.DictReader(lines, delimiter="\t"):
        points = np.array([point.split(",") for point in row["points"].split()], float)
        if row["part"] in ("POINTS", Part.VENOUS_SINUS.name):
            arrays[row["name"].replace(" ", "_")] = points
        if row["part"] == "POINTS":
            continue
        for piece in [points] if row["shape"] == "hull" else map(np.array, pairwise(points)):
            parts[_inside_hull(piece - _HALF_ORIGIN, float(row["radius"]), shape)] = Part[row["part"]]
    for part in (Part.AIR_SINUS, Part.DENSE_BONE):
        parts[np.isfinite(morphology.geodesic_distance(parts == part, dark & (parts == 0), limit=_GROWTH_MM))] = part
    return arrays


def _inside_hull(centres: np.ndarray, radius: float, shape: tuple[int, ...]) -> tuple[np.ndarray, ...]:
    """The indices of the voxels in the convex hull of balls around `centres` (n, 3), which are in voxels."""
    corners = (centres[:, None] + radius * icosphere(1).vertices).reshape(-1, 3)
    first, after = (
        np.maximum(corners.min(axis=0), 0).astype(int),
        np.minimum(corners.max(axis=0) + 1, shape).astype(int),
    )
    voxels = first + np.argwhere(np.ones(after - first, bool))
    for plane in ConvexHull(corners).equations:
        voxels = voxels[voxels @ plane[:3] + plane[3] <= 0]
    return tuple(voxels.T)


if __name__ == "__main__":
    main()
