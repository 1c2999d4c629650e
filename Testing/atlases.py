"""Small atlases on fsaverage, written by nibabel."""

import nibabel as nib
import numpy as np

from MorphoSegLogic.anatomy.atlas.fsaverage import LEVEL, average_hemisphere, fsaverage_sphere
from MorphoSegLogic.meshing.icosphere import icosphere
from MorphoSegLogic.meshing.sphere_lookup import locate

NAMES = ("Medial_Wall", "front", "=back <b>", "nowhere")


def front_and_back(folder, side, level=LEVEL, name=None):
    """Write an atlas that parts the cortex at the MNI plane y = -20 mm, and give its path."""
    average, places = average_hemisphere(side), locate(icosphere(LEVEL), fsaverage_sphere(level).vertices)
    parcels = np.where(places.interpolated(average.central)[:, 1] > -20, 1, 2) * (places.voted(average.parcels) > 0)
    path = folder / (name or f"{side}.halves.annot")
    colours = np.array([(1, 1, 1, 0), (200, 0, 0, 0), (0, 0, 200, 0), (0, 200, 0, 0)])
    nib.freesurfer.write_annot(path, parcels, colours, list(NAMES))
    return path
