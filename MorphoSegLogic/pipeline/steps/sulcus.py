"""The steps of `sulcus`."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from MorphoSegLogic.anatomy.align.landmarks import acpc_frame, reformatted
from MorphoSegLogic.anatomy.sulcus import recipe
from MorphoSegLogic.anatomy.sulcus.evidence import Banks
from MorphoSegLogic.anatomy.sulcus.region import Region
from MorphoSegLogic.anatomy.sulcus.sheet import Sheet, sheet_of
from MorphoSegLogic.anatomy.sulcus.zuo_mask import zuo_tissues
from MorphoSegLogic.core.arrays import bounding_box
from MorphoSegLogic.core.kernels import in_parallel
from MorphoSegLogic.core.volume import Volume, transform_points
from MorphoSegLogic.deformable.rings import Rings
from MorphoSegLogic.pipeline.engine.job import Job, StepCode
from MorphoSegLogic.pipeline.report.plausible_ranges import PLAUSIBLE_CONFIDENCE
from MorphoSegLogic.spec.errors import InputError
from MorphoSegLogic.spec.labels import SIDE_NAMES, SIDES
from MorphoSegLogic.spec.stages import cortex
from MorphoSegLogic.spec.stages.align import LANDMARKS
from MorphoSegLogic.spec.stages.structures import BRAIN_LABELS, FINE_ALIGNMENT
from MorphoSegLogic.spec.stages.sulcus import (
    CANDIDATES,
    CENTRAL_SULCUS,
    FIND_STEP,
    MOST_CANDIDATES,
    NEIGHBOURS,
    REFORMAT_STEP,
    SHEETS,
    T1_ACPC,
    TRACES,
    SulcusParameters,
)
from MorphoSegLogic.spec.stages.tissues import T1_CORRECTED
from MorphoSegLogic.spec.warning_codes import WarningCode

_NAMES = tuple(SIDE_NAMES.values())
_ACPC_FIRST, _ACPC_SHAPE = (-100.0, -135.0, -100.0), (201, 256, 216)


@dataclass(frozen=True)
class _Found:
    region: Region
    candidates: list[recipe.Candidate]
    sulci: list[np.ndarray]
    chosen: int
    sheet: Sheet


def reformat(job: Job, parameters: SulcusParameters) -> None:
    if parameters.reformat:
        frame = acpc_frame(job.points(LANDMARKS), job.alignment(FINE_ALIGNMENT).head_frame)
        upright = reformatted(job.volume(T1_CORRECTED), np.linalg.inv(frame), _ACPC_FIRST, _ACPC_SHAPE)
        job.write_image(T1_ACPC, Volume(upright.data, (frame @ upright.affine).round(6)))


def find(job: Job, parameters: SulcusParameters) -> None:
    alignment, points, labels = job.alignment(FINE_ALIGNMENT), job.points(LANDMARKS), job.labels(BRAIN_LABELS)
    acpc, ac_pc_mm = acpc_frame(points, alignment.head_frame), float(np.linalg.norm(points["AC"] - points["PC"]))
    if parameters.white_mask == "zuo":
        source, region_from = zuo_tissues(job.volume(T1_CORRECTED), acpc), recipe.region_from_tissues
    else:
        source, region_from = labels.cropped(bounding_box(labels.data > 0, 1)), recipe.region_from_labels

    def search(side: int) -> _Found | None:
        region = region_from(source, acpc, side, alignment)
        candidates = recipe.ranked_candidates(region, _banks(job, SIDES[side], acpc), parameters.method, ac_pc_mm)
        chosen = (parameters.left_candidate, parameters.right_candidate)[side] - 1
        if not candidates:
            return None
        if chosen >= len(candidates):
            raise InputError(f"The {_NAMES[side]} side has only {len(candidates)} candidates. Choose one of those.")
        sulci = [recipe.sulcus_of(candidate.fold, region) for candidate in candidates[:MOST_CANDIDATES]]
        pial = job.mesh(cortex.SURFACES[SIDES[side]]["pial"]).vertices
        return _Found(region, candidates[:MOST_CANDIDATES], sulci, chosen, sheet_of(sulci[chosen], region, pial))

    central, beside, ranks = (np.zeros(labels.data.shape, np.uint8) for _ in range(3))
    for side, found in enumerate(in_parallel(search, range(2))):
        if found is None:
            job.warn(
                WarningCode.NO_CENTRAL_SULCUS,
                f"No {_NAMES[side]} central sulcus was found. Check AC, PC and the white matter under the vertex.",
            )
            continue
        front, behind = recipe.neighbours(found.chosen, found.candidates)
        for rank, sulcus in reversed(list(enumerate(found.sulci))):
            where = found.region.voxels_in(sulcus, labels)
            ranks[where] = 10 * side + rank + 1
            if rank == found.chosen:
                central[where] = side + 1
            elif rank in front + behind:
                beside[where] = side + (1 if rank in front else 3)
        job.write_mesh(
            SHEETS[SIDES[side]], found.sheet.mesh, {"AnatomicalStructurePrimary": f"Cortex{_NAMES[side].title()}"}
        )
        job.write_points(TRACES[SIDES[side]], {str(n): point for n, point in enumerate(found.sheet.trace, 1)}, "Curve")
        _report(job, _NAMES[side], found)
    for file, numbers in ((CENTRAL_SULCUS, central), (NEIGHBOURS, beside), (CANDIDATES, ranks)):
        job.write_labels(file, labels.holding(numbers))


def verify_find(job: Job, parameters: SulcusParameters) -> None:
    central = job.labels(CENTRAL_SULCUS)
    for number, name in enumerate(_NAMES, 1):
        job.measure_volume(f"{name}_central_sulcus", np.count_nonzero(central.data == number) * central.voxel_ml)


def _banks(job: Job, side: str, acpc: np.ndarray) -> Banks:
    white = job.mesh(cortex.SURFACES[side]["white"])
    _, y, z = transform_points(acpc, white.vertices).T
    near = (z > 10) & (y > -75) & (y < 25)
    normals = Rings.of(white.faces, len(white.vertices)).normals(white.vertices)
    return Banks(white.vertices[near], normals[near], job.values(cortex.OVERLAYS[side]["thickness"])[near])


def _report(job: Job, name: str, found: _Found) -> None:
    confidence = found.candidates[found.chosen].confidence
    job.measure(f"{name}_confidence", round(confidence, 3))
    job.measure(f"{name}_length_mm", round(found.sheet.length_mm, 1))
    job.measure(f"{name}_mean_depth_mm", round(found.sheet.mean_depth_mm, 1))
    job.measure(f"{name}_greatest_depth_mm", round(found.sheet.greatest_depth_mm, 1))
    rows = [dataclasses.asdict(one.evidence) | {"confidence": one.confidence} for one in found.candidates]
    job.measure(f"{name}_candidates", [{key: round(value, 2) for key, value in row.items()} for row in rows])
    if confidence < PLAUSIBLE_CONFIDENCE[0]:
        job.warn(
            WarningCode.UNCERTAIN_CENTRAL_SULCUS,
            f"The {name} central sulcus is a close call (confidence {confidence:.2f}). Compare it with the runners-up "
            f"before you rely on it; sulcus.{name}_candidate picks another.",
        )


STEPS = {
    REFORMAT_STEP: StepCode(reformat),
    FIND_STEP: StepCode(find, verify_find),
}
