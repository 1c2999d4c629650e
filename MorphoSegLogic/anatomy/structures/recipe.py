"""From three tissue classes to FreeSurfer's labels."""

from dataclasses import dataclass
from itertools import chain

import numpy as np

from MorphoSegLogic import morphology as m
from MorphoSegLogic.anatomy.align.alignment import Alignment
from MorphoSegLogic.anatomy.align.prior import load_prior
from MorphoSegLogic.anatomy.align.prior_warp import warp_to_brain
from MorphoSegLogic.anatomy.structures.hemispheres import LEFT, split_hemispheres
from MorphoSegLogic.anatomy.structures.hindbrain import Part, refine_hindbrain, split_hindbrain
from MorphoSegLogic.anatomy.structures.hypointensities import find_hypointensities
from MorphoSegLogic.anatomy.structures.ventricles import find_ventricles, ventricle_bodies
from MorphoSegLogic.anatomy.tissues.levels import Levels
from MorphoSegLogic.core.arrays import Spacing, among
from MorphoSegLogic.core.volume import Volume
from MorphoSegLogic.spec import labels
from MorphoSegLogic.spec.labels import Brain, Head

_AS_BRIGHT_AS_WHITE = (*labels.THALAMUS, *labels.PALLIDUM, *labels.PUTAMEN, *labels.VENTRAL_DIENCEPHALON)
_NUCLEI = tuple(chain(*labels.NUCLEI))
_WIDE_VENTRICLES_ML = 45.0  # Twice the template's.
_LACUNE_MM = 2.0  # Fluid of this radius within white matter is a cavity, and no dark patch.


@dataclass(frozen=True)
class OwnMasks:
    """Structures that the user brings, as in Ruijters' thesis. Each replaces what would be found."""

    white_matter: np.ndarray | None = None
    csf: np.ndarray | None = None
    cerebellum: np.ndarray | None = None
    brainstem: np.ndarray | None = None
    lesion: np.ndarray | None = None


def fit_to_brain(tissue_scale: Volume, classes: np.ndarray, start: Alignment, lesion: np.ndarray | None) -> Alignment:
    """Fit the prior finely to the classified brain. Arguments as for `label_structures`; `start` is the stiff fit.

    Dark patches are made white first, or the prior's nuclei and cortex would be drawn into them.
    """
    spacing, mask = tissue_scale.spacing, classes > 0
    prior = start.pull_labels(load_prior().labels, tissue_scale)
    ventricles = ventricle_bodies(classes == Head.CSF, mask, prior, spacing)
    expected = among(prior, labels.LATERAL_VENTRICLE) & (classes == Head.CSF)
    solid = m.dilation(_nuclei_and_lesion(prior, lesion), 1, spacing)
    patches = find_hypointensities(tissue_scale.data, mask, ventricles | expected, solid, prior, spacing)
    healed = tissue_scale.holding(np.where(patches, np.float32(3), tissue_scale.data))
    wide = bool(np.count_nonzero(ventricles) * tissue_scale.voxel_ml > _WIDE_VENTRICLES_ML)
    return warp_to_brain(healed, mask, start, None if lesion is None else tissue_scale.holding(lesion), far=wide)


def label_structures(
    tissue_scale: Volume,
    levels: Levels,
    classes: np.ndarray,
    alignment: Alignment,
    own: OwnMasks,
    hemisphere_markers: str,
) -> tuple[np.ndarray, np.ndarray]:
    """Label the brain's structures.

    Args:
        tissue_scale: The T1 with CSF at 1, grey matter at 2 and white matter at 3.
        levels: The intensities that those stand for.
        classes: The numbers of `Head` within the brain mask, on the grid of `tissue_scale`.
        alignment: What `fit_to_brain` gives.
        own: The user's masks on that grid.
        hemisphere_markers: The parameter of that name.

    Returns:
        The numbers of `Brain`, and the mask of the white matter's dark patches.
    """
    spacing, mask = tissue_scale.spacing, classes > 0
    prior = alignment.pull_labels(load_prior().labels, tissue_scale)
    white = (classes == Head.WHITE) if own.white_matter is None else own.white_matter & mask
    csf = ((classes == Head.CSF) if own.csf is None else own.csf & mask) & ~white
    if own.lesion is not None:  # It holds together what lies around it, as white matter would.
        white, csf = white | own.lesion, csf & ~own.lesion
    bodies = ventricle_bodies(csf, mask, prior, spacing)
    ventricles = find_ventricles(csf, bodies, tissue_scale.data, levels.half_csf, prior, spacing)
    lateral, solid = among(ventricles, labels.LATERAL_VENTRICLE), _nuclei_and_lesion(prior, own.lesion)
    patches = find_hypointensities(tissue_scale.data, mask, lateral, solid, prior, spacing) & ~white
    if own.white_matter is None and own.csf is None:
        patches &= ~m.opening(csf, _LACUNE_MM, spacing)
        white, csf = white | patches, csf & ~patches
    if own.csf is None:
        ventricles *= mask & ~white
        room = mask & (ventricles == 0)
        tissue = _without_meninges(room & ~csf & ~_marrow(white, mask, prior, spacing), white, prior, spacing)
        if own.white_matter is not None:
            tissue |= white
        parts = split_hindbrain(tissue, tissue_scale.data, prior, spacing)
        parts = refine_hindbrain(parts, tissue_scale.data, levels.half_csf, room, spacing)
    else:  # The user's CSF is all the CSF that there is.
        ventricles *= csf
        parts = split_hindbrain(mask & ~csf, tissue_scale.data, prior, spacing)
    parts = _with_own_parts(parts, own, mask)
    cerebrum = parts == Part.CEREBRUM

    prior_x = alignment.pull_coordinate(tissue_scale, 0)
    sides = split_hemispheres(
        cerebrum, tissue_scale.data, prior_x, alignment.head_frame @ tissue_scale.affine, hemisphere_markers, spacing
    )
    left = np.where(sides > 0, sides == LEFT, prior_x < 0)
    if own.csf is None:
        # The falx and the veins of the fissure join the two cortices, a little darker than either.
        joint = m.dilation(cerebrum & left, 1, spacing) & m.dilation(cerebrum & ~left, 1, spacing)
        cerebrum &= ~(joint & ~white & (tissue_scale.data < 1.75))
    deep = _deep_grey(cerebrum, white, prior, spacing)
    if own.white_matter is None:
        white = white | (cerebrum & _no_cortex_here(cerebrum & ~white & (deep == 0), ventricles, prior, spacing))
    else:
        deep *= ~white

    found = mask * np.uint8(Brain.CSF)
    for where, pair in (
        (cerebrum, labels.CORTEX),
        (cerebrum & white, labels.WHITE),
        (parts == Part.CEREBELLUM, labels.CEREBELLUM_CORTEX),
        ((parts == Part.CEREBELLUM) & white, labels.CEREBELLUM_WHITE),
    ):
        found[where] = np.where(left[where], *pair)
    found[parts == Part.BRAINSTEM] = Brain.BRAINSTEM
    found = np.where(deep > 0, deep, np.where((ventricles > 0) & (parts == 0), ventricles, found))
    if own.lesion is not None:
        found[own.lesion] = np.where(left[own.lesion], *labels.LESION)
    return found, patches & among(found, labels.WHITE)


def _nuclei_and_lesion(prior: np.ndarray, lesion: np.ndarray | None) -> np.ndarray:
    return among(prior, _NUCLEI) if lesion is None else among(prior, _NUCLEI) | lesion


def _marrow(white: np.ndarray, mask: np.ndarray, prior: np.ndarray, spacing: Spacing) -> np.ndarray:
    """What is bright at the mask's rim and does not hang on the brain's white matter, with its blurred edge."""
    inner = m.erosion(mask, 3, spacing)
    own = m.reconstruct(m.erosion(mask, 10, spacing), white & inner, 6)
    own = m.dilation(own, 2, spacing) | among(prior, (*labels.CEREBELLUM, Brain.BRAINSTEM))
    return m.dilation(m.reconstruct(~inner, white & ~own), 1, spacing) & ~own


def _without_meninges(tissue: np.ndarray, white: np.ndarray, prior: np.ndarray, spacing: Spacing) -> np.ndarray:
    """Dura, vessels and nerves are as bright as grey matter, but thin, or far from the brain that is expected."""
    solid = m.opening(tissue, 1, spacing)
    expected = (prior > 0) & ~among(prior, labels.FLUID)
    core = m.reconstruct(white & m.erosion(expected, 4, spacing), white & solid) | (
        solid & m.erosion(expected, 1.5, spacing)
    )
    near = np.isfinite(m.geodesic_distance(core, solid, spacing, limit=4))
    return m.dilation(near, 1, spacing) & tissue


def _with_own_parts(parts: np.ndarray, own: OwnMasks, mask: np.ndarray) -> np.ndarray:
    given = [
        (part, where)
        for part, where in ((Part.CEREBELLUM, own.cerebellum), (Part.BRAINSTEM, own.brainstem))
        if where is not None
    ]
    for part, _ in given:
        parts[parts == part] = 0
    for part, where in given:
        parts[where & mask] = part
    return parts


def _deep_grey(cerebrum: np.ndarray, white: np.ndarray, prior: np.ndarray, spacing: Spacing) -> np.ndarray:
    """The prior's nuclei, which take in the grey matter that is nearer to them than to cortex or white matter."""
    grey = cerebrum & ~white
    nuclei = among(prior, labels.DEEP_GREY) & (grey | (cerebrum & among(prior, _AS_BRIGHT_AS_WHITE)))
    rivals = (grey & among(prior, labels.CORTEX)) | (white & among(prior, labels.WHITE))
    grown = m.multiple_dilation(prior * (nuclei | rivals), grey, spacing, limit=2)
    return grown * among(grown, labels.DEEP_GREY)


def _no_cortex_here(grey: np.ndarray, ventricles: np.ndarray, prior: np.ndarray, spacing: Spacing) -> np.ndarray:
    """Grey voxels that are white matter: the walls of the ventricles, the claustrum, and dark spots deep within it."""
    near_cortex = m.dilation(among(prior, labels.CORTEX), 2, spacing)
    walls = m.dilation(among(ventricles, labels.LATERAL_VENTRICLE), 2, spacing) & ~among(prior, labels.CORTEX)
    cortex = m.reconstruct(m.erosion(among(prior, labels.CORTEX), 1, spacing), grey & ~walls, 6)
    return grey & (walls | (~cortex & ~near_cortex) | (~cortex & among(prior, labels.WHITE)))
