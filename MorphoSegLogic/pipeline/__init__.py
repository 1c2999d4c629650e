"""Running the stages, and the result folder."""

from MorphoSegLogic.pipeline.cohort import run_batch
from MorphoSegLogic.pipeline.result import Result
from MorphoSegLogic.pipeline.runner import run

__all__ = ["Result", "run", "run_batch"]
