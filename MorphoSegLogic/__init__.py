"""MorphoSeg: an individual head model with guaranteed topology from one T1-weighted MRI.

Start at `MorphoSegLogic.pipeline.run`. No library is imported here, so that Slicer can load `scene` without numba.
"""

import sys

from MorphoSegLogic.old_paths import Redirector

__version__ = "0.2.0"

sys.meta_path.insert(0, Redirector())
