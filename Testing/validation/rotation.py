"""How the sample's thickness, landmarks and central sulcus change when its head is turned and resampled.

python -m Testing.validation.rotation OUT
"""

import sys
from pathlib import Path

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from MorphoSegLogic.anatomy.volume import transform_points
from MorphoSegLogic.pipeline import Result, run
from MorphoSegLogic.spec import SAMPLE
from MorphoSegLogic.spec.stages import align, sulcus
from Testing.awkward_scans import Scan, turned


def sulcus_points(result):
    labels = result.labels(sulcus.CENTRAL_SULCUS)
    return transform_points(labels.affine, np.argwhere(labels.data))


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    plain = run(SAMPLE, folder / "sample", until="sulcus", resume=True).measures["cortex"]
    sample, before = Scan.of(folder / "sample"), Result(folder / "sample")
    for degrees in ((6, 6, 5.3), (15, -15, 13)):
        scan = turned(sample, degrees)
        # Cubic: a linear resampling would add a blur of its own.
        matrix = np.linalg.inv(scan.moved @ sample.t1.affine) @ scan.t1.affine
        scan = scan.showing(ndimage.affine_transform(sample.t1.data, matrix, output_shape=scan.t1.data.shape).clip(0))
        found = run(scan.saved(folder / "turned.nii.gz"), folder / "turned", until="sulcus").measures["cortex"]
        after = Result(folder / "turned")
        print(f"{np.linalg.norm(degrees):.0f}°")
        for key in ("lh_mean_thickness_mm", "rh_mean_thickness_mm"):
            print(f"  {key} changes by {found[key] - plain[key]:+.3f}")
        for name in ("AC", "PC"):
            expected = transform_points(scan.moved, before.points(align.LANDMARKS)[name])
            print(f"  {name} moves by {np.linalg.norm(after.points(align.LANDMARKS)[name] - expected):.2f} mm")
        gaps = KDTree(transform_points(scan.moved, sulcus_points(before))).query(sulcus_points(after))[0]
        print(f"  {np.mean(gaps < 2):.0%} of the central sulcus lies within 2 mm of where it was")
