"""The central sulcus of one hemisphere, after Zuo (2004): region, candidates, choice, thinning."""

from dataclasses import dataclass

import numpy as np

from MorphoSegLogic import morphology as m
from MorphoSegLogic.anatomy.align.alignment import Alignment
from MorphoSegLogic.anatomy.sulcus import zuo_mask
from MorphoSegLogic.anatomy.sulcus.candidates import chained_basins
from MorphoSegLogic.anatomy.sulcus.evidence import Banks, Evidence, confidences, measure_evidence
from MorphoSegLogic.anatomy.sulcus.region import FIRST_VOXEL_MM, Region, region_grid
from MorphoSegLogic.anatomy.sulcus.sheet import Sheet, sheet_of
from MorphoSegLogic.anatomy.sulcus.zuo import grown_sulci, thinned_with_csf
from MorphoSegLogic.core.arrays import among, bounding_box, uncrop
from MorphoSegLogic.core.volume import Volume
from MorphoSegLogic.intensity.resampling import resample_labels
from MorphoSegLogic.spec import labels
from MorphoSegLogic.spec.errors import InputError
from MorphoSegLogic.spec.labels import Brain
from MorphoSegLogic.spec.stages.sulcus import MOST_CANDIDATES, SulcusParameters

_THICKEST_CORTEX_MM = 4.0  # Grey voxels further from white matter are meninges.
_LEAST_FOLD_MM3 = 100  # Anything smaller is a dimple, with too few voxels to measure.
_NEIGHBOUR_FROM_MM, _NEIGHBOUR_TO_MM = 6, 26  # The next sulcus lies one gyrus away: more than half, less than two.
_VESSEL_MM = 1.5  # The radius of the holes in a fold that are closed, or its skeleton would loop around them.
_MOUTH_MM = 3.0  # The crowns' cortex stands this high above the closed white matter.
_MARGIN_MM = 5.0  # Room around a fold to close its holes and to reach its mouth.


@dataclass(frozen=True)
class Candidate:
    """A sulcus that might be the central one.

    Attributes:
        fold: Its CSF with the cortex of both banks, as a mask on the region's grid.
        evidence: The signs that it is the central sulcus.
        confidence: Its share of the odds among the candidates of its side, 0 to 1.
    """

    fold: np.ndarray
    evidence: Evidence
    confidence: float


@dataclass(frozen=True)
class CentralSulcus:
    """What was found on one side. Ranks count from 0.

    Attributes:
        candidates: The best ones, by rank.
        sulci: Each of them thinned, as a mask on the region's grid.
        chosen: The rank of the central sulcus.
        precentral: The ranks of the pieces of the sulcus in front of it.
        postcentral: Those of the sulcus behind it.
        sheet: The shape of the central sulcus.
    """

    candidates: list[Candidate]
    sulci: list[np.ndarray]
    chosen: int
    precentral: list[int]
    postcentral: list[int]
    sheet: Sheet


def find_central_sulcus(
    region: Region, banks: Banks, pial: np.ndarray, ac_pc_mm: float, side: int, parameters: SulcusParameters
) -> CentralSulcus | None:
    """Find the central sulcus of one hemisphere (Zuo 2004, chapter 5).

    Args:
        region: The hemisphere in AC-PC space.
        banks: Its white surface and thickness.
        pial: The vertices of its pial surface in RAS mm, shape (n, 3).
        ac_pc_mm: The distance from AC to PC.
        side: 0 for left, 1 for right.
        parameters: The method, and the candidate to take.

    Returns:
        The sulcus with its runners-up, or None if the region has no sulcus at all.

    Raises:
        InputError: If there are fewer candidates than the rank asked for.
    """
    # The sulci of the region, the likeliest first: by Zuo's rule of the largest, or by all the evidence.
    if parameters.method == "zuo":
        candidates = _weighed(grown_sulci(region, ac_pc_mm), region, banks)
    else:
        candidates = sorted(_weighed(chained_basins(region), region, banks), key=lambda one: -one.evidence.log_odds)
    if not candidates:
        return None

    candidates = candidates[:MOST_CANDIDATES]
    chosen = (parameters.left_candidate, parameters.right_candidate)[side] - 1
    if chosen >= len(candidates):
        name = labels.SIDE_NAMES[labels.SIDES[side]]
        raise InputError(f"The {name} side has only {len(candidates)} candidates. Choose one of those.")

    # Each thinned to its skeleton and CSF; then the neighbours and the shape of the chosen one.
    sulci = [_thinned(candidate.fold, region) for candidate in candidates]
    precentral, postcentral = _neighbours(chosen, candidates)
    return CentralSulcus(candidates, sulci, chosen, precentral, postcentral, sheet_of(sulci[chosen], region, pial))


def region_from_labels(brain_labels: Volume, acpc: np.ndarray, side: int, /, alignment: Alignment) -> Region:
    """Cut one hemisphere's region from the brain labels.

    Args:
        brain_labels: FreeSurfer's numbers, on any grid.
        acpc: The rigid matrix from the world to AC-PC space, shape (4, 4).
        side: 0 for left, 1 for right.
        alignment: The fit of the prior.

    Returns:
        The region. A lesion is solid in it, so that it is not taken for a sulcus.
    """
    inside = [pair[side] for pair in (labels.WHITE, labels.LATERAL_VENTRICLE, labels.LESION, *labels.NUCLEI)]
    grid = region_grid(brain_labels.holding(among(brain_labels.data, inside)), acpc, side)
    found = _labels_on(grid, brain_labels)
    white = m.largest_component(grid.data > 0.5)
    brain = white | (found == labels.CORTEX[side])
    return Region(grid, white, found == Brain.CSF, brain, found == labels.LESION[side], alignment)


def region_from_tissues(tissues: Volume, acpc: np.ndarray, side: int, /, alignment: Alignment) -> Region:
    """Cut one hemisphere's region from Zuo's classes, at the midsagittal plane (Zuo 2004, 4.4).

    Args:
        tissues: The classes of `zuo_mask.zuo_tissues`.
        acpc: The rigid matrix from the world to AC-PC space, shape (4, 4).
        side: 0 for left, 1 for right.
        alignment: The fit of the prior.

    Returns:
        The region. It knows of no lesion.
    """
    grid = region_grid(tissues, acpc, side)
    found = _labels_on(grid, tissues)
    found[: 1 - int(FIRST_VOXEL_MM[0])] = 0  # Drop the other hemisphere.
    white = m.largest_component(found == zuo_mask.WHITE)
    brain = (found >= zuo_mask.GREY) & m.dilation(white, _THICKEST_CORTEX_MM)
    return Region(grid, white, found == zuo_mask.CSF, brain, np.zeros_like(white), alignment)


def _weighed(folds: list[np.ndarray], region: Region, banks: Banks) -> list[Candidate]:
    folds = [fold for fold in folds if np.count_nonzero(fold) >= _LEAST_FOLD_MM3]
    evidence = [measure_evidence(fold, region, banks) for fold in folds]
    return [Candidate(*parts) for parts in zip(folds, evidence, confidences(evidence).tolist(), strict=True)]


def _neighbours(central: int, candidates: list[Candidate]) -> tuple[list[int], list[int]]:
    """The ranks of the candidates one gyrus in front of the central sulcus, and of those one behind."""
    offsets = [one.evidence.front_of_prior_mm - candidates[central].evidence.front_of_prior_mm for one in candidates]
    front, behind = (
        [rank for rank, offset in enumerate(offsets) if _NEIGHBOUR_FROM_MM < sign * offset < _NEIGHBOUR_TO_MM]
        for sign in (1, -1)
    )
    return front, behind


def _thinned(fold: np.ndarray, region: Region) -> np.ndarray:
    """The fold's middle sheet and its CSF, carried up through the CSF between the crowns."""
    box = bounding_box(fold, _MARGIN_MM)
    csf = (region.csf & region.envelope)[box]
    sulcus = thinned_with_csf(m.fill_cavities(m.closing(fold[box], _VESSEL_MM)), csf)
    return uncrop(np.isfinite(m.geodesic_distance(sulcus, csf & ~region.hull[box], limit=_MOUTH_MM)), box, fold.shape)


def _labels_on(grid: Volume, numbers: Volume) -> np.ndarray:
    return resample_labels(numbers.data, np.linalg.inv(numbers.affine) @ grid.affine, grid.data.shape)
