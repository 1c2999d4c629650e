"""From a hemisphere's region to its ranked candidates for the central sulcus."""

from dataclasses import dataclass

import numpy as np

from MorphoSegLogic import morphology as m
from MorphoSegLogic.anatomy.align.alignment import Alignment
from MorphoSegLogic.anatomy.sulcus.candidates import chained_basins
from MorphoSegLogic.anatomy.sulcus.evidence import Banks, Evidence, confidences, weigh
from MorphoSegLogic.anatomy.sulcus.region import Region, region_grid
from MorphoSegLogic.anatomy.sulcus.zuo import grown_sulci, thinned_with_csf
from MorphoSegLogic.core.arrays import among, bounding_box, uncrop
from MorphoSegLogic.core.volume import Volume
from MorphoSegLogic.intensity.resampling import resample_labels
from MorphoSegLogic.spec import labels
from MorphoSegLogic.spec.labels import Brain


@dataclass(frozen=True)
class Candidate:
    fold: np.ndarray
    evidence: Evidence
    confidence: float


def region_from_labels(brain_labels: Volume, acpc: np.ndarray, side: int, /, alignment: Alignment) -> Region:
    inside = [pair[side] for pair in (labels.WHITE, labels.LATERAL_VENTRICLE, *labels.NUCLEI)]
    grid = region_grid(brain_labels.holding(among(brain_labels.data, inside)), acpc, side)
    found = _on(grid, brain_labels)
    white = m.largest_component(grid.data > 0.5)
    return Region(grid, white, found == Brain.CSF, white | (found == labels.CORTEX[side]), alignment)


def region_from_tissues(tissues: Volume, acpc: np.ndarray, side: int, /, alignment: Alignment) -> Region:
    """From the classes of `zuo_tissues`, which know no hemispheres: the midsagittal plane parts them."""
    grid = region_grid(tissues, acpc, side)
    found = _on(grid, tissues)
    found[:5] = 0
    white = m.largest_component(found == 3)
    return Region(grid, white, found == 1, (found >= 2) & m.dilation(white, 4), alignment)


def ranked_candidates(region: Region, banks: Banks, method: str, ac_pc_mm: float) -> list[Candidate]:
    """Best first. Zuo's rule ranks by volume alone, but its confidence is judged on all the evidence."""
    folds = grown_sulci(region, ac_pc_mm) if method == "zuo" else chained_basins(region)
    folds = [fold for fold in folds if np.count_nonzero(fold) >= 100]
    evidence = [weigh(fold, region, banks) for fold in folds]
    found = [Candidate(*parts) for parts in zip(folds, evidence, confidences(evidence).tolist(), strict=True)]
    return sorted(found, key=lambda one: -(one.evidence.volume_ml if method == "zuo" else one.evidence.merit))


def neighbours(central: int, candidates: list[Candidate]) -> tuple[list[int], list[int]]:
    """The ranks of the precentral and the postcentral sulcus, each often in pieces: one gyrus in front and behind."""
    offsets = [one.evidence.front_of_prior_mm - candidates[central].evidence.front_of_prior_mm for one in candidates]
    front, behind = ([rank for rank, offset in enumerate(offsets) if 6 < sign * offset < 26] for sign in (1, -1))
    return front, behind


def sulcus_of(fold: np.ndarray, region: Region) -> np.ndarray:
    """The fold thinned to its middle sheet and its CSF, and carried up through the CSF between the crowns."""
    box = bounding_box(fold, 5)
    csf = (region.csf & region.envelope)[box]
    sulcus = thinned_with_csf(m.fill_cavities(m.closing(fold[box], 1.5)), csf)
    return uncrop(np.isfinite(m.geodesic_distance(sulcus, csf & ~region.hull[box], limit=3)), box, fold.shape)


def _on(grid: Volume, numbers: Volume) -> np.ndarray:
    return resample_labels(numbers.data, np.linalg.inv(numbers.affine) @ grid.affine, grid.data.shape)
