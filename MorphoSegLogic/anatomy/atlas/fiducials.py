"""Nasion, inion and the preauricular points: the prior says where, and the skin and the scan say exactly where.

The places in MNI mm are model-labelled on the average head, `head_prior.npz`.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from MorphoSegLogic.anatomy.align.alignment import rotation_of
from MorphoSegLogic.anatomy.align.prior import load_average_head
from MorphoSegLogic.anatomy.atlas.mni_warp import MniWarp
from MorphoSegLogic.anatomy.atlas.skin import Skin
from MorphoSegLogic.core.volume import Volume, transform_points
from MorphoSegLogic.intensity.resampling import interpolate
from MorphoSegLogic.spec.electrodes import FIDUCIAL_NAMES

IN_MNI = {
    "Nz": (0.0, 84.0, -45.0),
    "Iz": (0.0, -120.0, -25.0),
    "LPA": (-81.0, -17.0, -51.0),
    "RPA": (81.0, -17.0, -51.0),
}
"""The root of the nose, the outer occipital protuberance, and the root of the cheekbone in front of each tragus."""

_OUTWARD = {"Nz": (0, 1, 0), "Iz": (0, -1, 0), "LPA": (-1, 0, 0), "RPA": (1, 0, 0)}
_BEAM = 2.0  # mm of radius, within which a line through the skin meets one of its vertices.
_THINNEST = 5.0  # mm under the prior's point. Where the scan shows no nose or ear, deeper skin is the face of a cut.
_FARTHEST_SKIN = 14.0  # mm from the prior's point. Scalps differ by less; skin farther away is a cut or an artefact.
_FARTHEST_POINT = 40.0  # mm from the prior's. No head, and no lab's habit, puts a fiducial farther away.

_NASION_WITHIN = 14  # mm above or below the prior's.
_BROW_AND_NOSE = 14  # mm above and below the nasion, between which its hollow is measured.
_HOLLOW = (1.0, 9.0)  # mm. A flatter profile has lost its nose, and a deeper hollow is the corner of a cut.
_STEEPEST = 2.0  # The mm forward for each mm down that a brow or the bridge of a nose may run.
_MIDLINE = (-3.0, 0.0, 3.0)  # mm. The profile is the foremost of these sections, as few noses are straight.

_EAR_BOX = ((62, 90), (-46, -6), (-76, -40))  # MNI mm around the right ear's opening, with tragus and concha.
_EAR_WITHIN = (12, 10, 10)  # mm from the prior's, along each axis.
_EAR_STEP = 2  # mm, as the average head's voxels.
_EAR_MATCH = 0.4  # The least correlation with the average ear. A head whose ears were cut off stays under it.
_TISSUE_PERCENTILE = 80  # Around an ear. Fat counts as no brighter, for the ear is known by air against tissue.
_RELIEF_MM = (2.0, 8.0)  # The sigmas between which the ear's folds lie.


@dataclass(frozen=True)
class Fiducials:
    """The four points from which a head is measured.

    Attributes:
        points: Nz, Iz, LPA and RPA in RAS mm, each of shape (3,).
        estimated: The names of those that the scan does not show, and that come from the prior.
    """

    points: dict[str, np.ndarray]
    estimated: tuple[str, ...]


def find_fiducials(skin: Skin, t1: Volume, warp: MniWarp) -> Fiducials:
    """Find the fiducials of a head.

    Args:
        skin: Its skin.
        t1: The scan, in any unit.
        warp: Its warp to MNI space.

    Returns:
        Points on the skin. An estimated one lies in the air if the skin there was cut away.
    """
    expected = {name: warp.from_mni(np.array(place)) for name, place in IN_MNI.items()}
    seen: dict[str, np.ndarray | None] = {"Nz": _nasion(skin, expected["Nz"], warp), "Iz": expected["Iz"]}
    for name, side in (("LPA", -1), ("RPA", 1)):
        shift = _ear_shift(t1, warp, side)
        seen[name] = None if shift is None else warp.from_mni(IN_MNI[name] + shift)

    points, estimated = {}, []
    for name in FIDUCIAL_NAMES:
        start = expected[name] if (found := seen[name]) is None else found
        on_skin = start if name == "Nz" and found is not None else _skin_over(skin, start, warp, name, found is None)
        if found is None or on_skin is None or not _is_imaged(t1, on_skin):
            estimated.append(name)
        points[name] = start if on_skin is None else on_skin
    return Fiducials(points, tuple(estimated))


def misplaced(points: Mapping[str, np.ndarray], warp: MniWarp) -> dict[str, float]:
    """Give those fiducials that cannot be what they are named, with their mm from where the prior has them."""
    away = {name: float(np.linalg.norm(points[name] - warp.from_mni(np.array(IN_MNI[name])))) for name in IN_MNI}
    return {name: mm for name, mm in away.items() if not mm < _FARTHEST_POINT}


def _skin_over(skin: Skin, point: np.ndarray, warp: MniWarp, name: str, unseen: bool) -> np.ndarray | None:
    """The skin straight outward or inward from a point, or None if there is none near."""
    outward = np.array(_OUTWARD[name]) @ rotation_of(warp.affine)
    offsets = skin.mesh.vertices - point
    height = offsets @ outward
    aside = np.sum(offsets**2, axis=1) - height**2
    in_line = np.flatnonzero((aside < _BEAM**2) & (np.abs(height) < _FARTHEST_SKIN))
    if not len(in_line):
        return None
    rise = height[in_line[np.argmin(np.abs(height[in_line]))]]
    if unseen and rise < -_THINNEST:
        return None
    return skin.nearest((point + rise * outward)[None])[0]


def _nasion(skin: Skin, expected: np.ndarray, warp: MniWarp) -> np.ndarray | None:
    """The deepest point of the hollow between brow and nose, or None if the profile has no such hollow."""
    right, front, up = rotation_of(warp.affine)
    heights = np.arange(-_NASION_WITHIN - _BROW_AND_NOSE, _NASION_WITHIN + _BROW_AND_NOSE + 1)
    profiles = []
    for aside in _MIDLINE:
        forward, height = ((skin.section(expected + aside * right, right) - expected) @ np.stack([front, up]).T).T
        near = forward > -3 * _FARTHEST_SKIN
        rows = np.abs(height[near] - heights[:, None]) <= 1.5
        profiles.append(np.where(rows, forward[near], -3 * _FARTHEST_SKIN).max(axis=1, initial=-3 * _FARTHEST_SKIN))
    profile = np.convolve(np.pad(np.max(profiles, axis=0), 2, "edge"), np.array([1, 2, 3, 2, 1]) / 9, "valid")
    stretches = sliding_window_view(profile, 2 * _BROW_AND_NOSE + 1)
    hollow = (stretches[:, 0] + stretches[:, -1]) / 2 - stretches[:, _BROW_AND_NOSE]
    best = int(np.argmax(hollow))
    forward = stretches[best, _BROW_AND_NOSE]
    is_face = _HOLLOW[0] < hollow[best] < _HOLLOW[1] and np.abs(np.diff(stretches[best])).max() < _STEEPEST
    has_nose = stretches[best, 0] > forward
    if not (is_face and has_nose and abs(forward) < _FARTHEST_SKIN and 0 < best < len(hollow) - 1):
        return None
    return skin.nearest((expected + forward * front + heights[best + _BROW_AND_NOSE] * up)[None])[0]


def _ear_shift(t1: Volume, warp: MniWarp, side: int) -> np.ndarray | None:
    """How far in MNI mm this ear lies from the average one, or None if nothing there looks like an ear."""
    average, mirror = load_average_head(), np.array([side, 1, 1])
    around = _box_points(np.array(_EAR_WITHIN))
    x, y, z = (slice(mm // _EAR_STEP, -mm // _EAR_STEP) for mm in _EAR_WITHIN)
    ear, searched = _relief(average, around)[x, y, z], warp.from_mni(around * mirror)
    scan, imaged = _relief(t1, searched), _is_imaged(t1, searched).astype(float)

    def summed(image: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return np.einsum("xyzijk,ijk->xyz", sliding_window_view(image * imaged, ear.shape), weights)

    ones = np.ones_like(ear)
    count = summed(imaged, ones).clip(1)
    of_scan, of_ear = summed(scan, ones), summed(imaged, ear)
    spreads = (summed(scan**2, ones) - of_scan**2 / count) * (summed(imaged, ear**2) - of_ear**2 / count)
    match = (summed(scan, ear) - of_scan * of_ear / count) / np.sqrt(spreads.clip(1e-3)) * (count > ear.size / 2)
    if match.max() < _EAR_MATCH:
        return None
    weights = (match - match.max() + 0.03).clip(0)  # The middle of the peak, which is finer than the steps.
    index = np.tensordot(np.indices(match.shape), weights, 3) / weights.sum()
    return (index * _EAR_STEP - _EAR_WITHIN) * mirror


def _box_points(margins: np.ndarray) -> np.ndarray:
    axes = [np.arange(low - mm, high + mm + 1, _EAR_STEP) for (low, high), mm in zip(_EAR_BOX, margins, strict=True)]
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)


def _relief(volume: Volume, points: np.ndarray) -> np.ndarray:
    """The image at the points of a box, without the step from head to air, which a head without ears has too."""
    values = interpolate(volume.data, transform_points(np.linalg.inv(volume.affine), points)).astype(float)
    values = (values / max(np.percentile(values, _TISSUE_PERCENTILE), 1e-9)).clip(0, 1)
    fine, coarse = (np.array([0, mm, mm]) / _EAR_STEP for mm in _RELIEF_MM)
    return ndimage.gaussian_filter(values, fine) - ndimage.gaussian_filter(values, coarse)


def _is_imaged(volume: Volume, points: np.ndarray) -> np.ndarray:
    indices = transform_points(np.linalg.inv(volume.affine), points)
    return np.all((indices > 0) & (indices < np.array(volume.data.shape) - 1), axis=-1)
