"""Running the stages, and the result folder."""

from MorphoSegLogic.pipeline.result import Result
from MorphoSegLogic.pipeline.runner import run

__all__ = ["Result", "run"]
