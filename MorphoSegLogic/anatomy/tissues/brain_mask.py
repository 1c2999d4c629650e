"""The brain's envelope: Wolters' scripts PEELING and GEN_BRAIN, guided by the prior.

Alone, PEELING's erosion must be small to spare the gyri and large to cut the bridges to the eyes and neck. With the
prior to say what is surely not brain, a small one will do: brain and not-brain then grow back towards each other, and
meet in the dark between them.
"""

import numpy as np

from MorphoSegLogic import intensity
from MorphoSegLogic import morphology as m
from MorphoSegLogic.anatomy.align.alignment import Alignment, linear_ramp
from MorphoSegLogic.anatomy.align.prior import load_prior
from MorphoSegLogic.anatomy.tissues.levels import find_levels
from MorphoSegLogic.anatomy.tissues.recipe import white_guide, without_vessels
from MorphoSegLogic.core.arrays import Spacing, among, uncrop
from MorphoSegLogic.core.volume import Volume
from MorphoSegLogic.spec import labels
from MorphoSegLogic.spec.stages.tissues import TissuesParameters

_FORAMEN_MAGNUM_Z = -72.5  # In MNI mm: where the template, and by convention the brain, ends.


def find_brain(
    t1: Volume,
    alignment: Alignment,
    strides: tuple[int, ...],
    stop: np.ndarray,
    passable: np.ndarray,
    parameters: TissuesParameters,
) -> np.ndarray:
    """A solid mask that holds all of `passable` and none of `stop`."""
    box = alignment.brain_box(t1, 12)
    part, spacing = t1.cropped(box), t1.spacing
    prior = alignment.pull_labels(load_prior().labels, part)
    inner = m.erosion(prior > 0, 2, spacing)

    noise = intensity.noise_level(part.data, inner, strides)
    filtered = intensity.lee(intensity.lee(part.data, 3 * noise, 1, spacing), 1.5 * noise, 1, spacing)
    guide = white_guide(alignment.pull(load_prior().t1, part))
    centroids, gain = intensity.afcm(
        filtered,
        without_vessels(filtered, inner, guide, spacing),
        3,
        spacing,
        smoothness=parameters.gain_smoothness,
        guide=guide,
        iterations=6,
    )
    flat = filtered / gain.on(filtered.shape)
    levels = find_levels(flat, prior, centroids)
    tissue_scale, fat = levels.on_tissue_scale(flat), flat > 1.25 * levels.white

    brain = _peeled(tissue_scale, fat, prior, stop[box], passable[box], parameters.peeling_radius, spacing)
    envelope = _envelope(brain, tissue_scale, parameters.csf_margin, spacing)
    envelope &= linear_ramp((alignment.to_mni @ part.affine)[2], envelope.shape) > _FORAMEN_MAGNUM_Z
    return m.fill_cavities(uncrop(envelope, box, t1.data.shape) | passable) & ~stop


def _peeled(
    tissue_scale: np.ndarray,
    fat: np.ndarray,
    prior: np.ndarray,
    stop: np.ndarray,
    passable: np.ndarray,
    radius: float,
    spacing: Spacing,
) -> np.ndarray:
    expected, cerebellum = prior > 0, m.dilation(among(prior, labels.CEREBELLUM), 1, spacing)
    beyond = m.distance(expected, spacing, limit=10)
    deep = m.erosion(expected, 6, spacing)
    foreign = (fat & ~deep) | stop | (beyond >= 10)

    def eroded() -> np.ndarray:
        return (
            m.erosion(((tissue_scale > 1.2) & ~foreign) | passable, radius, spacing)
            & (tissue_scale > 1.7)
            & (beyond < 2)
        )

    # Cortex covers all white matter. What is as bright but lies bare on the surface is marrow, a vessel or a nerve.
    covered = m.erosion(m.closing(m.reconstruct(deep, eroded(), 6) | deep, 6, spacing), 5 - radius, spacing)
    bright = tissue_scale > 2.5
    white = m.reconstruct(deep, bright & covered, 6)
    to_white = m.distance(np.isfinite(m.geodesic_distance(white, bright, spacing, limit=4)), spacing, limit=6)
    foreign |= (bright & ~covered & (to_white > 1.8) & ~cerebellum) | ((beyond >= 4) & (to_white >= 6))

    inside = m.reconstruct(white, eroded() & (covered | (to_white < 2)), 6) | white | passable
    tissue = ((tissue_scale > 1.2) & ~foreign) | passable
    slowness = np.exp(3 * np.clip(2.2 - tissue_scale, 0, 1.2))
    markers = np.where(inside & ~stop, np.uint8(1), foreign * np.uint8(2))
    side = m.multiple_dilation(markers, tissue | (beyond > 0), spacing, slowness=slowness, connectivity=6)
    brain = (side == 1) & tissue & m.dilation(inside | deep, 8, spacing)
    return m.largest_component(m.opening(brain, 1.5, spacing))


def _envelope(brain: np.ndarray, tissue_scale: np.ndarray, margin: float, spacing: Spacing) -> np.ndarray:
    """The closed brain, and the CSF around it as far as that is brighter than bone."""
    beyond = m.distance(m.fill_cavities(m.closing(brain, 10, spacing)), spacing, limit=margin + 2)
    fluid = (tissue_scale > 0.5) & (tissue_scale < 1.5) & (beyond <= margin)
    return (intensity.gauss((beyond <= 1) | fluid, 2, spacing) > 0.6) | (beyond == 0)
