"""What MorphoSeg takes and gives: stages, parameters, files, labels and errors. Standard library only."""

from typing import TYPE_CHECKING

from MorphoSegLogic.old_paths import moved_modules_of
from MorphoSegLogic.spec.bundled import SAMPLE
from MorphoSegLogic.spec.errors import GuaranteeError, InputError, MorphoSegError
from MorphoSegLogic.spec.parameters import Parameters
from MorphoSegLogic.spec.report import Progress, Report, read_report
from MorphoSegLogic.spec.stages.align import AlignParameters
from MorphoSegLogic.spec.stages.atlas import AtlasParameters
from MorphoSegLogic.spec.stages.cortex import CortexParameters
from MorphoSegLogic.spec.stages.head import HeadParameters
from MorphoSegLogic.spec.stages.structures import StructuresParameters
from MorphoSegLogic.spec.stages.sulcus import SulcusParameters
from MorphoSegLogic.spec.stages.tissues import TissuesParameters

__all__ = [
    "SAMPLE",
    "AlignParameters",
    "AtlasParameters",
    "CortexParameters",
    "GuaranteeError",
    "HeadParameters",
    "InputError",
    "MorphoSegError",
    "Parameters",
    "Progress",
    "Report",
    "StructuresParameters",
    "SulcusParameters",
    "TissuesParameters",
    "read_report",
]

if not TYPE_CHECKING:  # mypy would then accept any name from this package.
    __getattr__ = moved_modules_of(__name__)
