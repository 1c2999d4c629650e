"""The recipes: operators put in order, with radii in mm and reasons from anatomy."""

from typing import TYPE_CHECKING

from MorphoSegLogic.old_paths import moved_modules_of

if not TYPE_CHECKING:  # mypy would then accept any name from this package.
    __getattr__ = moved_modules_of(__name__)
