"""Gain, noise and the three tissue classes within a brain mask."""

from dataclasses import dataclass
from itertools import chain

import numpy as np

from MorphoSegLogic import intensity
from MorphoSegLogic import morphology as m
from MorphoSegLogic.anatomy.align.alignment import Alignment
from MorphoSegLogic.anatomy.align.prior import load_prior
from MorphoSegLogic.anatomy.tissues.dokladal import five_class_levels, with_homotopic_interfaces
from MorphoSegLogic.anatomy.tissues.levels import Levels, find_levels
from MorphoSegLogic.anatomy.tissues.myelin import with_even_grey
from MorphoSegLogic.core.arrays import Box, Spacing, among, bounding_box
from MorphoSegLogic.core.volume import Volume
from MorphoSegLogic.intensity.gain import GainProblem
from MorphoSegLogic.spec import labels
from MorphoSegLogic.spec.labels import Brain, Head
from MorphoSegLogic.spec.stages.tissues import TissuesParameters

TOO_BRIGHT = 1.35
"""Times white matter: no brain tissue is."""
# Their mix of grey and white would pass for a change of gain.
_MIXED = (*chain(*labels.NUCLEI), Brain.BRAINSTEM)


@dataclass(frozen=True)
class Tissues:
    """`gain` covers the whole scan; `denoised` and `classes` only `box`. Intensities have white matter at 1."""

    box: Box
    gain: np.ndarray
    denoised: np.ndarray
    classes: np.ndarray
    levels: Levels
    noise: float


def classify_tissues(
    t1: Volume, brain_mask: np.ndarray, alignment: Alignment, strides: tuple[int, ...], parameters: TissuesParameters
) -> Tissues:
    box = bounding_box(brain_mask, 8, t1.spacing)
    part, mask, spacing = t1.cropped(box), brain_mask[box], t1.spacing
    inner = m.erosion(mask, 2, spacing)
    prior = alignment.pull_labels(load_prior().labels, part) * inner

    noise = intensity.noise_level(part.data, inner, strides)
    image = intensity.total_variation(part.data, 0.5 * parameters.denoising * noise, spacing)
    guide = white_guide(alignment.pull(load_prior().t1, part))
    plain = without_vessels(image, mask, guide, spacing)

    if parameters.method == "afcm":
        pure = plain & ~m.dilation(among(prior, _MIXED), 2, spacing)
        fields, centroids, levels = _gain_and_levels(image, pure, prior, guide, spacing, parameters.gain_smoothness)
        if max(strides) > 1:
            levels = _for_large_voxels(levels, centroids)
        gain = fields.on(t1.data.shape, tuple(side.start for side in box))
    else:
        gain, levels = np.ones(t1.data.shape, np.float32), _uniform_levels(image, inner & plain, parameters.method)

    denoised = image / (gain[box] * np.float32(levels.white))
    relative = Levels(*(levels.centroids / levels.white).round(4).tolist())
    if parameters.method == "afcm":
        denoised = with_even_grey(
            denoised, relative, m.dilation(among(prior, labels.CORTEX), 1.5, spacing) & pure, spacing
        )
        classes = _by_boundaries(denoised, relative, spacing)
    else:
        classes = np.uint8(Head.CSF) - intensity.nearest_class(denoised, relative.centroids)
    classes[m.dilation(denoised > TOO_BRIGHT, 1, spacing) & (prior != Brain.BRAINSTEM)] = Head.CSF
    if parameters.method == "dokladal":
        classes = with_homotopic_interfaces(classes * mask, spacing)
    return Tissues(box, gain, denoised, classes * mask, relative, noise / levels.white)


def without_vessels(image: np.ndarray, brain: np.ndarray, guide: np.ndarray, spacing: Spacing) -> np.ndarray:
    """`brain` less what is much brighter than white matter: arteries, fat, and all that takes up a contrast agent.

    Left in, they would take a class for themselves.
    """
    problem = GainProblem(image, brain, spacing, 60)
    problem.match(guide)
    white = np.median((problem.values / problem.at_samples)[guide[problem.where] > 0.9])
    return brain & ~m.dilation(image > np.float32(TOO_BRIGHT * white) * problem.gain.on(image.shape), 1, spacing)


def white_guide(template: np.ndarray) -> np.ndarray:
    """The template where it is mostly white matter, whose level no scanner's contrast changes."""
    return template * (template > 0.8)


def _gain_and_levels(
    image: np.ndarray, mask: np.ndarray, prior: np.ndarray, guide: np.ndarray, spacing: Spacing, smoothness: float
) -> tuple[intensity.Gain, np.ndarray, Levels]:
    centroids, gain = intensity.afcm(image, mask, 3, spacing, smoothness=smoothness, guide=guide, iterations=15)
    # AFCM must be stiff, or it would flatten the anatomy. Pure white matter alone bears a finer correction.
    for _ in range(2):
        flat = image / gain.on(image.shape)
        levels = find_levels(flat, prior, centroids)
        white = m.erosion(flat > (levels.grey + levels.white) / 2, 1, spacing) & mask
        white &= m.erosion(flat > levels.surely_fluid, 3.5, spacing)  # Or myelinated cortex would count.
        rest = GainProblem(flat, white, spacing, smoothness / 2)
        rest.match(white)
        gain = intensity.Gain(gain.cells * rest.gain.cells, gain.to_cells)
    return gain, centroids, find_levels(image / gain.on(image.shape), prior, centroids)


def _for_large_voxels(levels: Levels, centroids: np.ndarray) -> Levels:
    """With voxels as thick as the cortex, the grey peak holds white matter and the CSF class holds much grey."""
    return Levels(0.65 * levels.csf, (levels.grey + centroids[1]) / 2, levels.white)


def _by_boundaries(image: np.ndarray, levels: Levels, spacing: Spacing) -> np.ndarray:
    """Each boundary lies a little off halfway, for thin sulci and thin blades of white never reach their level."""
    tissue = image > levels.csf + 0.55 * (levels.grey - levels.csf)
    # The faint edge of white matter is judged with its surroundings; that keeps it off the bright crowns of gyri.
    steadied = 0.6 * image + 0.4 * intensity.gauss(image, 1, spacing)
    white = tissue & (steadied > levels.grey + 0.44 * (levels.white - levels.grey))
    return np.uint8(Head.CSF) - tissue - white


def _uniform_levels(image: np.ndarray, brain: np.ndarray, method: str) -> Levels:
    values = image[brain]
    if method == "fcm":
        return Levels(*intensity.fcm(values, 3))
    if method == "isodata":
        return Levels(*intensity.isodata(values, 3))
    return five_class_levels(image, brain)
