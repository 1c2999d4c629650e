"""Filters and classifiers of intensity. Arrays and spacing in, arrays out; sizes in mm."""

from MorphoSegLogic.intensity.denoising import noise_level, total_variation
from MorphoSegLogic.intensity.filters import gauss, lee
from MorphoSegLogic.intensity.fuzzy import afcm, fcm, memberships
from MorphoSegLogic.intensity.gain import Gain
from MorphoSegLogic.intensity.thresholds import constrained_otsu, isodata, k_means, nearest_class, otsu

__all__ = [
    "Gain",
    "afcm",
    "constrained_otsu",
    "fcm",
    "gauss",
    "isodata",
    "k_means",
    "lee",
    "memberships",
    "nearest_class",
    "noise_level",
    "otsu",
    "total_variation",
]
