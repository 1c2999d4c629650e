"""The step of the stage `head` that measures: the intracranial volume, and the maps of skull and scalp."""

import numpy as np

from MorphoSegLogic.anatomy.head.compartments import INSIDE
from MorphoSegLogic.anatomy.head.maps import HeadMap, head_maps
from MorphoSegLogic.pipeline.engine.job import Job, StepCode
from MorphoSegLogic.pipeline.store.head_files import head_axes, pial_surfaces, read_head_labels
from MorphoSegLogic.spec import HeadParameters, InputError
from MorphoSegLogic.spec.stages.align import ALIGNMENT
from MorphoSegLogic.spec.stages.head import ASSUMED_BONE, HEAD_LABELS, MAP_SURFACES, MAPS, MAPS_STEP


def measure(job: Job, parameters: HeadParameters) -> None:
    """Measure all that lies inside the skull, and write the two maps with their surfaces."""
    if not job.has(HEAD_LABELS):
        return
    labels, counts = read_head_labels(job)
    job.measure_volume("intracranial", sum(counts.get(label, 0) for label in INSIDE) * labels.voxel_ml)
    if pials := pial_surfaces(job):
        assumed = job.volume(ASSUMED_BONE) if job.has(ASSUMED_BONE) else labels.holding(np.zeros((1, 1, 1)))
        for name, found in zip(MAPS, head_maps(labels, assumed, head_axes(job), pials), strict=True):
            job.write_mesh(MAP_SURFACES[name], found.mesh, {"GeometricType": "Anatomical"})
            job.write_values(MAPS[name], found.mm)


def verify_measure(job: Job, parameters: HeadParameters) -> None:
    """Sum up the maps as written.

    Raises:
        InputError: A map or its surface was replaced by one of another size.
    """
    for name in (name for name, file in MAPS.items() if job.has(file)):
        found = HeadMap(job.mesh(MAP_SURFACES[name]), job.values(MAPS[name]))
        if len(found.mm) != len(found.mesh.vertices):
            raise InputError(f"{job.path(MAPS[name])} does not fit its surface. Delete both, and run with --resume.")
        job.measure(f"{name}_mm", found.figures(job.alignment(ALIGNMENT).to_mni))


STEPS = {MAPS_STEP: StepCode(measure, verify_measure)}
