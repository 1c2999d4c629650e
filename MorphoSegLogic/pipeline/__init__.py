"""Running the stages, and the result folder."""

from typing import TYPE_CHECKING

from MorphoSegLogic.old_paths import moved_modules_of
from MorphoSegLogic.pipeline.cohort import run_batch
from MorphoSegLogic.pipeline.engine.runner import run
from MorphoSegLogic.pipeline.store.result import Result

__all__ = ["Result", "run", "run_batch"]

if not TYPE_CHECKING:  # mypy would then accept any name from this package.
    __getattr__ = moved_modules_of(__name__)
