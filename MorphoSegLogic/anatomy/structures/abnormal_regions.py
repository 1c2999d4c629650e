"""Regions that are no normal brain: cavities, masses, and white matter that one side has lost.

This tells the user where labels and surfaces cannot be trusted. It is no diagnosis, and misses small lesions.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from MorphoSegLogic import morphology as m
from MorphoSegLogic.anatomy.align.alignment import Alignment
from MorphoSegLogic.anatomy.align.prior import load_prior
from MorphoSegLogic.anatomy.tissues.levels import HALF_FLUID, Levels
from MorphoSegLogic.core.arrays import Spacing, among
from MorphoSegLogic.core.volume import Volume, transform_points
from MorphoSegLogic.intensity.filters import gauss
from MorphoSegLogic.intensity.resampling import resample
from MorphoSegLogic.spec import labels
from MorphoSegLogic.spec.labels import Brain

Kind = Literal["cavity", "dark white matter", "grey mass", "bright mass"]

_STRIDE = 2  # Voxels. All that is sought is far larger.
_NEIGHBOURHOOD_MM = 7.0  # The sigma of the window in which shares are taken: about a gyrus.
_CAVITY_SHARE = 0.65  # Of the window. Wide sulci fill up to 0.45.
_CAVITY_RADIUS_MM = 4.0
_ONE_SIDED_LOSS = 0.3  # Of the window. The folds of healthy sides, and the patches of age, differ by up to 0.2.
_GREY_MASS_RADIUS_MM = 10.0  # Two cortices that face each other in a blurred scan reach 8 mm.
_BRIGHT_MASS_RADIUS_MM = 6.5  # The confluence of the sinuses, with contrast agent, reaches 5 mm.
_BRIGHT = 1.15  # Times white matter.
_DARKEST_MASS = 1.3  # On the tissue scale.
_AROUND_CAVITY_MM = 10.0  # Its wall and scar.
_AROUND_LESION_MM = 20.0  # Its oedema.
_FRONTAL_Y, _OCCIPITAL_Y, _TEMPORAL_Z, _TEMPORAL_X = -20.0, -72.0, 5.0, 25.0  # MNI mm: rough borders of the lobes.


@dataclass(frozen=True)
class Region:
    """A region that is no normal brain.

    Attributes:
        kind: What it looks like.
        position: Its deepest point, in RAS mm.
        place: Side and lobe in words, such as "right frontal".
        ml: A rough volume.
    """

    kind: Kind
    position: np.ndarray
    place: str
    ml: float


def find_abnormal_regions(
    brain_labels: Volume, image: np.ndarray, levels: Levels, patches: np.ndarray, alignment: Alignment
) -> list[Region]:
    """Search a labelled brain for what no healthy one has, away from any lesion that is labelled as such.

    Args:
        brain_labels: The numbers of `Brain`, cropped to the brain.
        image: The denoised T1 on that grid, with white matter at 1.
        levels: The tissues' intensities in `image`.
        patches: The mask of the white matter's dark patches on that grid.
        alignment: A fit of the prior. Only its affine part is read, which no lesion bends.

    Returns:
        Each cavity and each other region, once, with the largest first.
    """
    coarse = (slice(None, None, _STRIDE),) * 3
    grid = Volume(brain_labels.data[coarse].copy(), brain_labels.affine @ np.diag([_STRIDE, _STRIDE, _STRIDE, 1]))
    found, image, spacing = grid.data, image[coarse], grid.spacing
    tissue_scale, prior = levels.on_tissue_scale(image), alignment.affine_only.pull_labels(load_prior().labels, grid)
    judged = (found > 0) & ~m.dilation(among(found, labels.LESION), _AROUND_LESION_MM, spacing)

    cavities = _cavities((found == Brain.CSF) & (tissue_scale < HALF_FLUID) & judged, prior, spacing)
    judged &= ~m.dilation(cavities, _AROUND_CAVITY_MM, spacing)
    not_white = among(found, (*labels.CORTEX, Brain.CSF)) | patches[coarse]
    lost = _lost_on_one_side(not_white, among(prior, labels.WHITE), judged, alignment.to_mni @ grid.affine, spacing)
    grey = m.opening(not_white & judged & (tissue_scale > _DARKEST_MASS), _GREY_MASS_RADIUS_MM, spacing)
    bright = m.opening(judged & (image > _BRIGHT), _BRIGHT_MASS_RADIUS_MM, spacing)

    regions = [_described("cavity", piece, grid, alignment) for piece in _pieces(cavities)]
    for piece in _pieces(lost | grey | bright):
        kind: Kind = "bright mass" if bright[piece].any() else "grey mass" if grey[piece].any() else "dark white matter"
        regions.append(_described(kind, piece, grid, alignment))
    return sorted(regions, key=lambda region: -region.ml)


def _cavities(fluid: np.ndarray, prior: np.ndarray, spacing: Spacing) -> np.ndarray:
    """The wide bodies of `fluid` that fill most of a place where the prior has tissue."""
    share = gauss(fluid & (prior > 0) & ~among(prior, labels.FLUID), _NEIGHBOURHOOD_MM, spacing)
    if share.max() < _CAVITY_SHARE:
        return np.zeros_like(fluid)
    return m.reconstruct(share > _CAVITY_SHARE, m.opening(fluid, _CAVITY_RADIUS_MM, spacing))


def _lost_on_one_side(
    not_white: np.ndarray, expected: np.ndarray, judged: np.ndarray, to_mni: np.ndarray, spacing: Spacing
) -> np.ndarray:
    """Where much `expected` white matter is missing, though the other side has it. Age takes it from both."""
    mirror = np.linalg.inv(to_mni) @ np.diag([-1.0, 1, 1, 1]) @ to_mni
    compared = expected & judged & (resample(judged, mirror, judged.shape) > 0.5)
    loss = gauss(not_white & compared, _NEIGHBOURHOOD_MM, spacing)
    excess = loss - resample(loss, mirror, loss.shape)
    return m.reconstruct(excess > _ONE_SIDED_LOSS, (excess > _ONE_SIDED_LOSS / 2) & not_white & judged)


def _pieces(mask: np.ndarray) -> list[np.ndarray]:
    numbers, count = m.components(mask)
    return [numbers == number for number in range(1, count + 1)]


def _described(kind: Kind, piece: np.ndarray, grid: Volume, alignment: Alignment) -> Region:
    deepest = np.unravel_index(m.distance(~piece, grid.spacing).argmax(), piece.shape)
    position = transform_points(grid.affine, np.array(deepest))
    return Region(kind, position, _place(position, alignment), np.count_nonzero(piece) * grid.voxel_ml)


def _place(position: np.ndarray, alignment: Alignment) -> str:
    x, y, z = transform_points(alignment.to_mni, position)
    one_voxel = np.eye(4)
    one_voxel[:3, 3] = position
    expected = alignment.pull_labels(load_prior().labels, Volume(np.zeros((1, 1, 1)), one_voxel)).item()
    if expected in (*labels.CEREBELLUM, Brain.BRAINSTEM):
        lobe = "hindbrain"
    elif y < _OCCIPITAL_Y:
        lobe = "occipital"
    elif z < _TEMPORAL_Z - max(y - _FRONTAL_Y, 0) / 2 and abs(x) > _TEMPORAL_X:  # The Sylvian fissure falls forward.
        lobe = "temporal"
    else:
        lobe = "frontal" if y > _FRONTAL_Y else "parietal"
    return f"{'left' if x < 0 else 'right'} {lobe}"
