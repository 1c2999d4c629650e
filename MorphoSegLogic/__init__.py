"""MorphoSeg: an individual head model with guaranteed topology from one T1-weighted MRI.

The whole job is `MorphoSegLogic.pipeline.run`. Nothing is imported here, so that Slicer can load `scene` without numba.
"""

__version__ = "0.1.0"
