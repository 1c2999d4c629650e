"""Build the whole-head template, MorphoSegLogic/data/head_prior.npz, from the average head in pydeface's wheel.

    pip download --no-deps pydeface==2.1.0 && python -m Tools.prior.build_head pydeface-2.1.0-py3-none-any.whl

That average is not in MNI space. The brain template is fitted to it, and its two sides are averaged.
"""

import argparse
import gzip
import zipfile
from pathlib import Path

import nibabel as nib
import numpy as np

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
from MorphoSegLogic.core.volume import Volume
from MorphoSegLogic.intensity.filters import gauss
from MorphoSegLogic.intensity.resampling import resample, resample_labels
from MorphoSegLogic.spec import labels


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
    np.savez_compressed(HEAD_PRIOR_FILE, allow_pickle=False, t1=np.rint(half).clip(0, 255).astype(np.uint8))


if __name__ == "__main__":
    main()
