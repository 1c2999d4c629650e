"""The ventricles, and the CSF as one hollow sphere."""

import numpy as np

from MorphoSegLogic import morphology as m
from MorphoSegLogic.core.arrays import Spacing, among, bounding_box, uncrop
from MorphoSegLogic.spec import labels
from MorphoSegLogic.spec.labels import Brain

VENTRICLES = (*labels.LATERAL_VENTRICLE, Brain.THIRD_VENTRICLE, Brain.FOURTH_VENTRICLE)
_REACH_MM = 15.0  # How much further than the fitted prior's a narrow ventricle may reach.
_WIDEST_MM = 30.0  # How much wider than the fitted prior's a ventricle may be.
_BODY_RADII_MM = (2.0, 3.0, 4.0)  # The least that cuts the ventricles off from the cisterns is taken.
_WIDEST_CISTERN_MM = 6.0  # A radius.
_UNDER_SURFACE_MM = 6.0  # Fluid nearer to the brain's envelope is outside.
_PRIOR_ERROR_MM = 2.0
_PLEXUS_RADIUS_MM, _PLEXUS_REACH_MM = 3.0, 5.0  # The choroid plexus: its size, and how far it lies from free CSF.
_PLEXUS_BRIGHTER = 0.2  # Than a voxel that is half CSF, on the tissue scale.
_DEEP_IN_TISSUE_MM = 6.0  # Where the hollow of the CSF shell starts.


def ventricle_bodies(csf: np.ndarray, mask: np.ndarray, prior: np.ndarray, spacing: Spacing) -> np.ndarray:
    """Find the wide parts of the lateral ventricles, however large, from the image more than from the prior.

    Args:
        csf: The voxels that are as dark as CSF.
        mask: The brain's envelope.
        prior: The fitted prior's labels, which need only touch the ventricles.
        spacing: The voxel size in mm.

    Returns:
        A mask of the wide fluid that lies at the prior's lateral ventricles and has no wide way to the outside.
    """
    expected = among(prior, labels.LATERAL_VENTRICLE)
    box = bounding_box(expected, _WIDEST_MM, spacing)
    outside = ~m.erosion(mask, _UNDER_SURFACE_MM, spacing)[box]
    csf, expected = csf[box], m.dilation(expected[box], _PRIOR_ERROR_MM, spacing)
    bodies = np.zeros_like(csf)
    for radius in _BODY_RADII_MM:
        cores = m.reconstruct(expected, m.erosion(csf, radius, spacing))
        leaking = m.reconstruct(outside, cores)
        bodies |= m.dilation(cores & ~leaking, radius, spacing)
        if not leaking.any():
            break
    return uncrop(bodies, box, mask.shape)


def find_ventricles(
    csf: np.ndarray,
    bodies: np.ndarray,
    tissue_scale: np.ndarray,
    csf_white_edge: float,
    prior: np.ndarray,
    spacing: Spacing,
) -> np.ndarray:
    """Label the ventricles. They compete with the cisterns and sulci, into which they would leak.

    Args:
        csf: The voxels that are as dark as CSF.
        bodies: What `ventricle_bodies` gives.
        tissue_scale: The T1 with CSF at 1, grey matter at 2 and white matter at 3.
        csf_white_edge: The value on that scale of a voxel that is half CSF and half white matter.
        prior: The fitted prior's labels.
        spacing: The voxel size in mm. All arrays lie on one grid.

    Returns:
        The numbers of `Brain` for the lateral, third and fourth ventricles, and 0 elsewhere.
    """
    box = bounding_box(among(prior, VENTRICLES) | bodies, _REACH_MM, spacing)
    shape, csf, bodies, tissue_scale, prior = prior.shape, csf[box], bodies[box], tissue_scale[box], prior[box]
    expected = among(prior, VENTRICLES)
    elsewhere = (prior == Brain.CSF) | (
        among(prior, (0, *labels.CORTEX, *labels.CEREBELLUM)) & ~m.dilation(expected | bodies, _PRIOR_ERROR_MM, spacing)
    )
    # The membrane between a wide ventricle and the cisterns of the midbrain may not show, so those keep their markers.
    cisterns = (prior == Brain.CSF) & m.dilation(prior == Brain.BRAINSTEM, _REACH_MM, spacing)
    elsewhere &= ~bodies | (cisterns & ~m.opening(bodies, _WIDEST_CISTERN_MM, spacing))
    markers = np.where(expected, prior, elsewhere * np.uint8(Brain.CSF)) * csf
    markers = m.multiple_dilation(markers, csf & m.dilation(bodies, 1, spacing), spacing, connectivity=6)
    grown = m.multiple_dilation(markers, csf, spacing, limit=_REACH_MM, connectivity=6)
    grown *= among(grown, VENTRICLES)

    # Beside white matter, a voxel half of CSF is as bright as grey matter. So is the choroid plexus.
    lateral = among(grown, labels.LATERAL_VENTRICLE)
    beside_white = among(prior, (*labels.WHITE, *labels.LATERAL_VENTRICLE))
    wall = m.dilation(lateral, 1, spacing) & beside_white & (tissue_scale < csf_white_edge)
    plexus = (
        (m.closing(lateral, _PLEXUS_RADIUS_MM, spacing) | expected)
        & among(prior, labels.LATERAL_VENTRICLE)
        & (tissue_scale < csf_white_edge + _PLEXUS_BRIGHTER)
    )
    return uncrop(m.multiple_dilation(grown, (wall | plexus) & ~csf, spacing, limit=_PLEXUS_REACH_MM), box, shape)


def csf_shell(brain_labels: np.ndarray, image: np.ndarray, spacing: Spacing) -> np.ndarray:
    """Give the CSF the topology that it has in life, a hollow sphere (Dokládal et al. 2001, 3.2).

    One voxel in the envelope is hollowed out, brightest tissue first, as far as the topology allows.

    Args:
        brain_labels: The numbers of `Brain`.
        image: The T1 on the same grid, in any unit.
        spacing: The voxel size in mm.

    Returns:
        The mask of the CSF, with the thin sheets and threads that close it, on that grid.
    """
    box = bounding_box(brain_labels > 0, 2, spacing)
    numbers, image = brain_labels[box], image[box]
    envelope = m.fill_cavities(m.dilation(numbers > 0, 1, spacing))
    if m.topology(envelope) != m.BALL:
        envelope = m.close_holes(envelope, spacing)
    tissue = (numbers > 0) & ~among(numbers, labels.FLUID) & ~m.border(envelope)
    envelope.flat[m.distance(~tissue | m.border(tissue), spacing, limit=_DEEP_IN_TISSUE_MM).argmax()] = False
    return uncrop(m.thin(envelope, tissue, -image), box, brain_labels.shape)
