"""How bright each tissue is in a scan without gain."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from MorphoSegLogic.core.arrays import among
from MorphoSegLogic.intensity.levelling import piecewise_linear
from MorphoSegLogic.spec import labels


@dataclass(frozen=True)
class Levels:
    csf: float
    grey: float
    white: float

    @property
    def centroids(self) -> np.ndarray:
        return np.array([self.csf, self.grey, self.white])

    @property
    def surely_fluid(self) -> float:
        """Darker than any cortex, even where a blurred scan leaves the level of CSF close to that of grey matter."""
        return min((self.csf + self.grey) / 2, 0.72 * self.grey)

    @property
    def half_csf(self) -> float:
        """the value on the tissue scale of a voxel that is half CSF and half white matter."""
        return float(np.interp((self.csf + self.white) / 2, self.centroids, [1, 2, 3]))

    def on_tissue_scale(self, image: np.ndarray) -> np.ndarray:
        """`image` on one scale for all scanners: 0 for no signal, 1 for CSF, 2 for grey and 3 for white matter."""
        return piecewise_linear(image, (0.0, self.csf, self.grey, self.white), (0, 1, 2, 3))


def find_levels(image: np.ndarray, prior_labels: np.ndarray, centroids: np.ndarray) -> Levels:
    """Fuzzy `centroids` moved to the peaks of grey and white matter.

    The many voxels that are part one tissue and part another pull a centroid off its peak, by a third of the contrast
    where the cortex is thin. CSF keeps its centroid: in the sulci, where it matters, it is seldom pure either.
    """
    values, where = image[::2, ::2, ::2], prior_labels[::2, ::2, ::2]
    csf, _, white = centroids
    edges = np.linspace(0, 1.3 * white, 261)
    middles = (edges[1:] + edges[:-1]) / 2
    in_white, in_cortex = (
        np.histogram(values[among(where, part)], edges)[0] / 1.0 for part in (labels.WHITE, labels.CORTEX)
    )
    peak = int((gaussian_filter1d(in_white, 2) * (middles > 0.9 * white)).argmax())
    # The prior's cortex holds some white matter, whose peak would hide that of a faint cortex.
    in_cortex -= in_white * in_cortex[peak - 1 :].sum() / max(in_white[peak - 1 :].sum(), 1)
    between = (middles > csf + 0.15 * (middles[peak] - csf)) & (middles < 0.94 * middles[peak])
    grey = (
        middles[np.where(between, gaussian_filter1d(in_cortex, 5), -np.inf).argmax()] if between.any() else centroids[1]
    )
    return Levels(float(csf), float(grey), float(middles[peak]))
