"""A T2 and a CT simulated from a head's labels, with partial volume, noise and a few degrees' misalignment."""

import nibabel as nib
import numpy as np
from scipy import ndimage
from scipy.spatial.transform import Rotation

from MorphoSegLogic.core.volume import Volume

HOUNSFIELD = {0: -1000, 1: 28, 2: 38, 3: 8, 4: 1100, 5: 20, 6: 15, 7: 1400, 8: 450, 9: 55, 51: 35}
T2 = {0: 0, 1: 300, 2: 420, 3: 950, 4: 40, 5: 380, 6: 950, 7: 30, 8: 260, 9: 90, 51: 700}
MOTION = nib.affines.from_matvec(Rotation.from_euler("xyz", [5, -3, 4], degrees=True).as_matrix(), [30, -40, 200])


def simulated(labels, values, blur=0.6, noise=10, motion=MOTION, every=(1, 1, 1)):
    """`labels` is a Volume of SimNIBS's numbers. Only the header is moved, by `motion`."""
    table = np.zeros(256, np.float32)
    table[list(values)] = list(values.values())
    sigma = np.hypot(blur, 0.3 * (np.array(every) - 1)) / labels.spacing
    image = ndimage.gaussian_filter(table[labels.data], sigma)[:: every[0], :: every[1], :: every[2]]
    image += np.random.default_rng(0).normal(0, noise, image.shape).astype(np.float32)
    return Volume(image, motion @ labels.affine @ np.diag([*every, 1]))


def save(volume, path):
    nib.save(nib.Nifti1Image(np.rint(volume.data).astype(np.int16), volume.affine), path)
    return path
