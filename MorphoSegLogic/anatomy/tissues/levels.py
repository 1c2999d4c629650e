"""How bright each tissue is in a scan without gain, and the tissue scale that makes all scans comparable."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from MorphoSegLogic.core.arrays import among
from MorphoSegLogic.intensity.levelling import piecewise_linear
from MorphoSegLogic.spec import labels

PURE_CSF, PURE_GREY, PURE_WHITE = 1.0, 2.0, 3.0
"""The tissue scale, on which no signal is 0."""
HALF_FLUID, HALF_WHITE = 1.5, 2.5
"""On the tissue scale: the edge of grey matter against CSF, and against white matter."""

_DARKEST_CORTEX = 0.72  # Times grey matter.
# The histograms' bins are half a percent of the white centroid wide.
_BINS, _TOP = 260, 1.3
_WHITE_BLUR_BINS, _GREY_BLUR_BINS = 2, 5  # The peak of grey matter is the broader.
_LEAST_WHITE_PEAK = 0.9  # Times the white centroid.
_LEAST_GREY_PEAK = 0.15  # Of the way from CSF to white matter.
_MOST_GREY_PEAK = 0.94  # Times white matter: the faintest contrast that a T1 has.


@dataclass(frozen=True)
class Levels:
    """The intensities of CSF, grey matter and white matter, in the units of one image."""

    csf: float
    grey: float
    white: float

    @property
    def centroids(self) -> np.ndarray:
        """The three levels as an array, from CSF to white matter."""
        return np.array([self.csf, self.grey, self.white])

    @property
    def surely_fluid(self) -> float:
        """An intensity darker than any cortex, even where blur leaves the level of CSF close to that of grey matter."""
        return min((self.csf + self.grey) / 2, _DARKEST_CORTEX * self.grey)

    @property
    def csf_white_edge(self) -> float:
        """The value on the tissue scale of a voxel that is half CSF and half white matter."""
        return float(np.interp((self.csf + self.white) / 2, self.centroids, [PURE_CSF, PURE_GREY, PURE_WHITE]))

    def on_tissue_scale(self, image: np.ndarray) -> np.ndarray:
        """Map `image`, of any shape, to 0 for no signal, 1 for CSF, 2 for grey and 3 for white matter and above."""
        return piecewise_linear(image, (0.0, self.csf, self.grey, self.white), (0, PURE_CSF, PURE_GREY, PURE_WHITE))


def find_levels(image: np.ndarray, prior_labels: np.ndarray, centroids: np.ndarray) -> Levels:
    """Move fuzzy centroids to the peaks of grey and white matter.

    The many voxels that are part one tissue and part another pull a centroid off its peak, by a third of the contrast
    where the cortex is thin. CSF keeps its centroid: in the sulci, where it matters, it is seldom pure either.

    Args:
        image: A T1 without gain.
        prior_labels: The fitted prior's labels on the same grid, 0 where the image must not be read.
        centroids: Those of CSF, grey and white matter from fuzzy c-means, shape (3,).

    Returns:
        The levels, in the units of `image`.
    """
    values, where = image[::2, ::2, ::2], prior_labels[::2, ::2, ::2]
    csf, grey, white = centroids
    edges = np.linspace(0, _TOP * white, _BINS + 1)
    middles = (edges[1:] + edges[:-1]) / 2
    in_white, in_cortex = (
        np.histogram(values[among(where, part)], edges)[0].astype(float) for part in (labels.WHITE, labels.CORTEX)
    )
    place = _peak(gaussian_filter1d(in_white, _WHITE_BLUR_BINS), middles > _LEAST_WHITE_PEAK * white)
    peak, white = round(place), middles[0] + place * edges[1]
    # The prior's cortex holds some white matter, whose peak would hide that of a faint cortex.
    in_cortex -= in_white * in_cortex[peak - 1 :].sum() / max(in_white[peak - 1 :].sum(), 1)
    between = (middles > csf + _LEAST_GREY_PEAK * (white - csf)) & (middles < _MOST_GREY_PEAK * white)
    if between.any():
        grey = middles[0] + _peak(gaussian_filter1d(in_cortex, _GREY_BLUR_BINS), between) * edges[1]
    return Levels(float(csf), float(grey), float(white))


def _peak(counts: np.ndarray, allowed: np.ndarray) -> float:
    """The highest allowed place of a smooth histogram, between bins: one whole bin moves 1 % of the white matter."""
    top = int(np.where(allowed, counts, -np.inf).argmax())
    before, here, after = np.pad(counts, 1, "edge")[top : top + 3]
    bend = 2 * here - before - after
    return top + (float(np.clip((after - before) / (2 * bend), -0.5, 0.5)) if bend > 0 else 0.0)
