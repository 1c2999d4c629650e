"""The code of every step. Importing this loads all recipes, so the engine waits until a step has to run."""

from MorphoSegLogic.pipeline.steps import (
    align,
    atlas,
    cortex,
    custom_tissues,
    head,
    head_maps,
    second_scans,
    structures,
    sulcus,
    tissues,
    whole_head,
)

STEP_CODE = align.STEPS | tissues.STEPS | structures.STEPS | cortex.STEPS | sulcus.STEPS | head.STEPS | atlas.STEPS
STEP_CODE |= custom_tissues.STEPS | head_maps.STEPS | second_scans.STEPS | whole_head.STEPS
