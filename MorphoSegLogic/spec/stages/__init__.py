"""Each stage declares its files, steps and parameters once, here. Command line, panels, resuming and docs follow."""

from MorphoSegLogic.spec.declarations import Stage
from MorphoSegLogic.spec.errors import InputError
from MorphoSegLogic.spec.stages import align, atlas, cortex, head, structures, sulcus, tissues

STAGES = (align.STAGE, tissues.STAGE, structures.STAGE, cortex.STAGE, sulcus.STAGE, head.STAGE, atlas.STAGE)


def stage_named(name: str) -> Stage:
    """Return the stage of this name, or raise InputError with the names to choose from."""
    for stage in STAGES:
        if stage.name == name:
            return stage
    raise InputError(f"There is no stage {name!r}. Choose from: {', '.join(stage.name for stage in STAGES)}.")
