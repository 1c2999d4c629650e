"""Modules that have moved since a release made them public can still be imported by their old names."""

import importlib
import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "MorphoSegLogic.anatomy.alignment": "MorphoSegLogic.anatomy.align.alignment",
    "MorphoSegLogic.anatomy.brain_mask": "MorphoSegLogic.anatomy.tissues.brain_mask",
    "MorphoSegLogic.anatomy.hemispheres": "MorphoSegLogic.anatomy.structures.hemispheres",
    "MorphoSegLogic.anatomy.hindbrain": "MorphoSegLogic.anatomy.structures.hindbrain",
    "MorphoSegLogic.anatomy.landmarks": "MorphoSegLogic.anatomy.align.landmarks",
    "MorphoSegLogic.anatomy.scalp": "MorphoSegLogic.anatomy.head.scalp",
    "MorphoSegLogic.anatomy.skull": "MorphoSegLogic.anatomy.head.recipe",
    "MorphoSegLogic.anatomy.ventricles": "MorphoSegLogic.anatomy.structures.ventricles",
    "MorphoSegLogic.anatomy.volume": "MorphoSegLogic.core.volume",
    "MorphoSegLogic.anatomy.wolters_scripts": "MorphoSegLogic.anatomy.head.wolters_scripts",
    "MorphoSegLogic.morphology.kernels": "MorphoSegLogic.core.kernels",
    "MorphoSegLogic.pipeline.page": "MorphoSegLogic.pipeline.report.page",
    "MorphoSegLogic.pipeline.result": "MorphoSegLogic.pipeline.store.result",
    "MorphoSegLogic.spec.segments": "MorphoSegLogic.spec.slicer.segments",
}
"""Today's name of each module, by its old name."""


def moved_modules_of(package: str) -> Callable[[str], ModuleType]:
    """Make the `__getattr__` by which a package still has its moved modules as attributes.

    Args:
        package: The package's full name.
    """

    def find(name: str) -> ModuleType:
        if f"{package}.{name}" not in MOVED:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return importlib.import_module(f"{package}.{name}")

    return find


class Redirector:
    """An import hook that gives the very same module under its old name, and loads nothing until it is asked."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        """Claim the import of the module `name` if it is in `MOVED`; else return None, to leave it to Python."""
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Let Python make an empty module, which `exec_module` replaces."""

    def exec_module(self, module: ModuleType) -> None:
        """Put the moved module in the place of the empty one."""
        sys.modules[module.__name__] = importlib.import_module(MOVED[module.__name__])
