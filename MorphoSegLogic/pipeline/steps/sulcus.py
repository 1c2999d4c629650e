"""The steps of `sulcus`."""

import dataclasses
from functools import partial

import numpy as np

from MorphoSegLogic.anatomy.align.landmarks import acpc_frame, reformatted
from MorphoSegLogic.anatomy.sulcus import recipe
from MorphoSegLogic.anatomy.sulcus.evidence import banks_of
from MorphoSegLogic.anatomy.sulcus.lesion import least_distance, lesion_side, position_to_sheet
from MorphoSegLogic.anatomy.sulcus.region import Region
from MorphoSegLogic.anatomy.sulcus.zuo_mask import zuo_tissues
from MorphoSegLogic.core.arrays import among, bounding_box
from MorphoSegLogic.core.kernels import in_parallel
from MorphoSegLogic.core.volume import Volume, transform_points
from MorphoSegLogic.pipeline.engine.job import Job, StepCode
from MorphoSegLogic.pipeline.report.plausible_ranges import PLAUSIBLE_CONFIDENCE
from MorphoSegLogic.spec.labels import LESION, SIDE_NAMES, SIDES
from MorphoSegLogic.spec.stages import cortex
from MorphoSegLogic.spec.stages.align import LANDMARKS
from MorphoSegLogic.spec.stages.structures import BRAIN_LABELS, FINE_ALIGNMENT
from MorphoSegLogic.spec.stages.sulcus import (
    CANDIDATES,
    CENTRAL_SULCUS,
    FIND_STEP,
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
_ACPC_FIRST, _ACPC_SHAPE = (-100.0, -135.0, -100.0), (201, 256, 216)  # In mm from AC: room for any head.
_RANKS_PER_SIDE = 10  # In the file of candidates, the right side's ranks begin at 11.


def reformat(job: Job, parameters: SulcusParameters) -> None:
    """Write the corrected T1 in AC-PC space, if the parameters ask for it (Zuo 2004, 4.2)."""
    if parameters.reformat:
        frame = acpc_frame(job.points(LANDMARKS), job.alignment(FINE_ALIGNMENT).head_frame)
        upright = reformatted(job.volume(T1_CORRECTED), np.linalg.inv(frame), _ACPC_FIRST, _ACPC_SHAPE)
        job.write_image(T1_ACPC, Volume(upright.data, (frame @ upright.affine).round(6)))


def find(job: Job, parameters: SulcusParameters) -> None:
    """Write each side's central sulcus, its sheet and trace, and the runners-up. Warn where it is in doubt."""
    alignment, points, labels = job.alignment(FINE_ALIGNMENT), job.points(LANDMARKS), job.labels(BRAIN_LABELS)
    acpc, ac_pc_mm = acpc_frame(points, alignment.head_frame), float(np.linalg.norm(points["AC"] - points["PC"]))
    if parameters.white_mask == "zuo":
        source, region_from = zuo_tissues(job.volume(T1_CORRECTED), acpc), recipe.region_from_tissues
    else:
        source, region_from = labels.cropped(bounding_box(labels.data > 0, 1)), recipe.region_from_labels

    def search(side: int) -> tuple[Region, recipe.CentralSulcus | None]:
        region, surfaces = region_from(source, acpc, side, alignment), cortex.SURFACES[SIDES[side]]
        banks = banks_of(job.mesh(surfaces["white"]), job.values(cortex.OVERLAYS[SIDES[side]]["thickness"]), acpc)
        pial = job.mesh(surfaces["pial"]).vertices
        return region, recipe.find_central_sulcus(region, banks, pial, ac_pc_mm, side, parameters)

    central, beside, ranks = (np.zeros(labels.data.shape, np.uint8) for _ in range(3))
    for side, (region, found) in enumerate(in_parallel(search, range(2))):
        if found is None:
            job.warn(
                WarningCode.NO_CENTRAL_SULCUS,
                f"No {_NAMES[side]} central sulcus was found. Check AC, PC and the white matter under the vertex.",
            )
            continue
        for rank, sulcus in reversed(list(enumerate(found.sulci))):
            where = region.voxels_in(sulcus, labels)
            ranks[where] = _RANKS_PER_SIDE * side + rank + 1
            if rank == found.chosen:
                central[where] = side + 1
            elif rank in found.precentral + found.postcentral:
                beside[where] = side + (1 if rank in found.precentral else 3)
        job.write_mesh(
            SHEETS[SIDES[side]], found.sheet.mesh, {"AnatomicalStructurePrimary": f"Cortex{_NAMES[side].title()}"}
        )
        job.write_points(TRACES[SIDES[side]], {str(n): point for n, point in enumerate(found.sheet.trace, 1)}, "Curve")
        _report(job, _NAMES[side], found)
    for file, numbers in ((CENTRAL_SULCUS, central), (NEIGHBOURS, beside), (CANDIDATES, ranks)):
        job.write_labels(file, labels.holding(numbers))


def verify_find(job: Job, parameters: SulcusParameters) -> None:
    """Measure the written sulci, and where a lesion lies relative to them."""
    central = job.labels(CENTRAL_SULCUS)
    for number, name in enumerate(_NAMES, 1):
        job.measure_volume(f"{name}_central_sulcus", np.count_nonzero(central.data == number) * central.voxel_ml)
    _measure_lesion(job, central)


def _measure_lesion(job: Job, central: Volume) -> None:
    labels = job.labels(BRAIN_LABELS)
    left_ml, right_ml = (np.count_nonzero(labels.data == number) * labels.voxel_ml for number in LESION)
    if left_ml + right_ml == 0:
        return
    lesion = transform_points(labels.affine, np.argwhere(among(labels.data, LESION)))
    to_head = partial(transform_points, job.alignment(FINE_ALIGNMENT).head_frame)
    facts = {"volume_ml": round(left_ml + right_ml, 2), "side": lesion_side(left_ml, right_ml)}
    for number, (side, name) in enumerate(SIDE_NAMES.items(), 1):
        sulcus = transform_points(central.affine, np.argwhere(central.data == number))
        if len(sulcus):
            sheet = to_head(job.mesh(SHEETS[side]).vertices)
            facts[f"{name}_sulcus_distance_mm"] = round(least_distance(lesion, sulcus), 1)
            facts[f"{name}_sulcus_position"] = position_to_sheet(to_head(lesion), labels.voxel_ml, sheet)
    job.measure("lesion", facts)


def _report(job: Job, name: str, found: recipe.CentralSulcus) -> None:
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
