"""The step of `atlas` that names the cortex."""

from MorphoSegLogic.pipeline.engine.job import Job, StepCode
from MorphoSegLogic.spec.labels import SIDES
from MorphoSegLogic.spec.stages import cortex
from MorphoSegLogic.spec.stages.atlas import CORTEX_MASKS, PARCELS_STEP, AtlasParameters


def name_cortex(job: Job, parameters: AtlasParameters) -> None:
    """Write which vertices lie on cortex."""
    for side in SIDES:
        job.write_values(CORTEX_MASKS[side], job.values(cortex.OVERLAYS[side]["thickness"]) > 0, {"Name": "cortex"})


STEPS = {PARCELS_STEP: StepCode(name_cortex)}
