"""Fitting the prior, and refusing an image that it does not fit."""

import numpy as np

from MorphoSegLogic.anatomy.prior_affine import fit_affinely
from MorphoSegLogic.anatomy.screening import Likeness, fault_after_fitting, fault_at_a_glance
from MorphoSegLogic.anatomy.volume import Volume
from MorphoSegLogic.spec.errors import InputError
from MorphoSegLogic.spec.stages.align import AlignParameters

_DOUBT = "The scan is an unusually poor match for a T1 of a head. Look at the brain mask, the tissues and the sides."


def screen(t1: Volume, parameters: AlignParameters) -> tuple[np.ndarray, float, str | None]:
    """What `fit_affinely` gives, and a warning if there is one."""
    if fault := fault_at_a_glance(t1):
        raise InputError(fault)
    to_mni, correlation = fit_affinely(t1)
    found = Likeness.of(t1, to_mni, correlation)
    fault = fault_after_fitting(t1, found)
    if fault and not parameters.trust_scan:
        raise InputError(
            f"{fault} If it is as it should be, allow it with --trust-scan (in the panel: Trust the scan)."
        )
    return to_mni, correlation, fault or (None if found.is_convincing else _DOUBT)
