"""Telling whether two result folders are of the same scan."""

import hashlib

import numpy as np

from MorphoSegLogic.pipeline.store.result import Result
from MorphoSegLogic.spec.stages.align import T1

_GREY_LEVELS = 1024


def scan_identity(result: Result) -> str:
    """Give a hash of the T1's histogram. It names no patient, and stays the same if the scan is turned or moved."""
    voxels = result.volume(T1).data
    return hashlib.sha256(np.histogram(voxels, _GREY_LEVELS)[0].astype("<i8").tobytes()).hexdigest()
