"""Scan and rescan: how much the results change when the same head lies a little differently, with fresh noise.

    python -m Testing.validation.repeatability OUT [--t1 T1] [--degrees 5] [--noise 2] [--seed 0]

Both scans are resampled and get their own noise, so that neither is the sharper. The exit status is 1 if they differ by
more than the limits. The change from the untouched scan holds the added blur and noise, and is only shown.
"""

import argparse
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from MorphoSegLogic.core.volume import Volume, transform_points
from MorphoSegLogic.formats.nifti import Stored, encode_nifti
from MorphoSegLogic.pipeline import Result, run
from MorphoSegLogic.spec import SAMPLE, labels
from MorphoSegLogic.spec.labels import Head
from MorphoSegLogic.spec.stages import align, structures, sulcus, tissues

THICKNESS_LIMIT_MM, VOLUME_LIMIT_PERCENT = 0.03, 1.0
MARGIN_VOXELS = 8
VOLUMES = {
    "white matter": (tissues.TISSUE_LABELS, [Head.WHITE]),
    "grey matter": (tissues.TISSUE_LABELS, [Head.GREY]),
    "CSF": (tissues.TISSUE_LABELS, [Head.CSF]),
    "cortex": (structures.BRAIN_LABELS, labels.CORTEX),
}


@dataclass(frozen=True)
class Outcome:
    """Thickness in mm and volumes in ml, by name; places in the world of the untouched scan."""

    thickness: dict
    volumes: dict
    landmarks: dict
    sulcus: np.ndarray


def rescanned(t1, rotation, shift, noise, random):
    """`t1` turned about its middle and shifted by `shift` voxels, with Rician noise; and that motion in the world."""
    middle = transform_points(t1.affine, (np.array(t1.data.shape) - 1) / 2)
    motion = np.eye(4)
    motion[:3, :3] = rotation.as_matrix()
    motion[:3, 3] = middle - rotation.apply(middle) + t1.affine[:3, :3] @ np.full(3, shift)
    affine = t1.affine.copy()
    affine[:3, 3] = transform_points(t1.affine, np.full(3, -MARGIN_VOXELS))
    matrix, shape = np.linalg.inv(motion @ t1.affine) @ affine, np.add(t1.data.shape, 2 * MARGIN_VOXELS)
    # Cubic: a linear resampling would add more blur than a scanner does.
    image = ndimage.affine_transform(t1.data, matrix, output_shape=tuple(shape)).clip(0)
    real, imaginary = noise * random.standard_normal((2, *shape), np.float32)
    return Volume(np.hypot(image + real, imaginary) * (image > 0), affine), motion


def outcome(t1, folder, motion, threads):
    measures = run(t1, folder, until="sulcus", threads=threads).measures["cortex"]
    result, back = Result(folder), np.linalg.inv(motion)
    sheet = result.labels(sulcus.CENTRAL_SULCUS)
    return Outcome(
        {name: measures[f"{side}_mean_thickness_mm"] for side, name in labels.SIDE_NAMES.items()},
        {name: np.isin(result.labels(file).data, of).sum() * sheet.voxel_ml for name, (file, of) in VOLUMES.items()},
        {name: transform_points(back, result.points(align.LANDMARKS)[name]) for name in ("AC", "PC")},
        transform_points(back @ sheet.affine, np.argwhere(sheet.data)),
    )


def changes(before, after):
    """By name, each change and its limit, which is infinite for those that are only shown."""
    found = {}
    for name, mm in before.thickness.items():
        found[f"mean thickness, {name}, mm"] = after.thickness[name] - mm, THICKNESS_LIMIT_MM
    for name, ml in before.volumes.items():
        found[f"{name}, %"] = 100 * (after.volumes[name] / ml - 1), VOLUME_LIMIT_PERCENT
    for name, place in before.landmarks.items():
        found[f"{name}, mm"] = np.linalg.norm(after.landmarks[name] - place), np.inf
    found["central sulcus over 2 mm away, %"] = 100 * np.mean(KDTree(before.sulcus).query(after.sulcus)[0] > 2), np.inf
    return found


def misses(found):
    return [name for name, (change, limit) in found.items() if not abs(change) <= limit]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("out", type=Path)
    parser.add_argument("--t1", type=Path, default=SAMPLE, help="by default the bundled head")
    parser.add_argument("--degrees", type=float, default=5, help="the turn from scan to rescan, about a random axis")
    parser.add_argument("--noise", type=float, default=2, help="in percent of white matter's intensity")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--threads", type=int)
    options = parser.parse_args()

    untouched = outcome(options.t1, options.out / "untouched", np.eye(4), options.threads)
    result, random = Result(options.out / "untouched"), np.random.default_rng(options.seed)
    t1, axis = result.volume(align.T1), random.normal(size=3)
    noise = options.noise / 100 * float(np.median(t1.data[result.labels(tissues.TISSUE_LABELS).data == Head.WHITE]))
    pair = []
    for name, half in (("scan", -0.5), ("rescan", 0.5)):
        rotation = Rotation.from_rotvec(half * options.degrees * axis / np.linalg.norm(axis), degrees=True)
        moved, motion = rescanned(t1, rotation, half / 2, noise, random)
        stored, path = Stored.quantised(moved), options.out / f"{name}.nii.gz"
        path.write_bytes(encode_nifti(stored.volume, stored.slope))
        pair.append(outcome(path, options.out / name, motion, options.threads))

    judged, shown = changes(*pair), [changes(untouched, one) for one in pair]
    print("| Change | Scan to rescan | Limit | Untouched to scan | Untouched to rescan |\n|---|---|---|---|---|")
    for name, (change, limit) in judged.items():
        others = " | ".join(f"{each[name][0]:+.3f}" for each in shown)
        print(f"| {name} | {change:+.3f} | {limit if np.isfinite(limit) else ''} | {others} |")
    if missed := misses(judged):
        print("Missed:", "; ".join(missed))
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
