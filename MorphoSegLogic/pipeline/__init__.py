"""Running the stages, and the result folder."""

from MorphoSegLogic.pipeline.cohort import run_batch
from MorphoSegLogic.pipeline.engine.runner import run
from MorphoSegLogic.pipeline.store.result import Result

__all__ = ["Result", "run", "run_batch"]
