"""The panels of the MorphoSeg modules. Importing this first makes `MorphoSegLogic` importable."""

import sys
from pathlib import Path

_MODULES = Path(__file__).resolve().parent.parent
ROOT = _MODULES if (_MODULES / "MorphoSegLogic").is_dir() else _MODULES.parent
"""Where the package and `Resources` lie: beside the modules once installed, and a folder higher in a checkout."""

if str(ROOT) not in sys.path:
    sys.path.append(str(ROOT))

ICONS = ROOT / "Resources" / "Icons"
MANUAL = "https://github.com/MorphoSeg/SlicerMorphoSeg/blob/main/docs"
