"""Measures of a finished skull for the report's warnings: how much is assumed, and whether it lies on an edge."""

from dataclasses import dataclass

import numpy as np

from MorphoSegLogic.anatomy.align.alignment import Alignment
from MorphoSegLogic.anatomy.head.head_scan import HeadScan
from MorphoSegLogic.anatomy.head.shells import HeadMasks
from MorphoSegLogic.core.volume import Volume, transform_points
from MorphoSegLogic.intensity.resampling import interpolate
from MorphoSegLogic.meshing.mesh import Mesh
from MorphoSegLogic.morphology import dilation

_SIDES = ("right", "front", "top", "left", "back", "base")
_ABOVE_BASE = -0.2  # The sine of the angle from the brain's middle. Lower down, openings, cuts and defacing are normal.
_MUCH_UNSEEN = 0.15  # Of a side's bone. Sutures and emissary veins hide far less.
_MUCH_MISSING = 3.0  # ml, or 10 cm² of assumed bone.
_NEAR_BLANK = 4  # mm from a blank voxel, within which bone is assumed for lack of image.

_MNI_CENTRE = np.array([0.0, -20.0, 10.0])  # mm. The skullcap is nearly a sphere about this point.
_MNI_CAP = 35  # mm of height. Above it no muscle lies on the skull.
_IN_TABLE, _IN_SCALP = np.array([-1.5, -1.0, -0.5]), np.array([1.0, 2.0, 3.0])  # mm outward from the outer skull.
_ONE_TABLE, _THICK_SCALP = 3.0, 9.0  # mm. Only a child has so thin a skullcap, and then a thin scalp too.
_OVER_SKULL, _LEAST_DIP = np.arange(1, 8.1, 0.5), 0.1  # mm in which a missed outer table lies; its dip, of the peak.
_BRIGHTEST_TABLE = 0.6  # Of the scalp over it. A thin table is blurred up to this.


@dataclass(frozen=True)
class Gap:
    """A part of the skull above its base that the image does not show.

    Attributes:
        sides: Where it is, of top, front, back, left and right.
        position: A point in it, in RAS mm.
        cut_off: Whether the image ends or is blank there. If not, it has signal but no edge of bone.
    """

    sides: list[str]
    position: np.ndarray
    cut_off: bool


def review_assumed_bone(scan: HeadScan, shells: HeadMasks) -> tuple[dict[str, int], Gap | None]:
    """Measure where the skull is assumed rather than seen.

    Args:
        scan: The T1.
        shells: The skull that was found in it.

    Returns:
        The percentage of the bone that is assumed, by side (right, front, top, left, back, base); and the gap that is
        worth a warning, or None.
    """
    coarse = (slice(None, None, 2),) * 3
    voxels = np.nonzero(shells.cranium[coarse] & ~shells.cavity[coarse])
    world = transform_points(scan.t1.affine, 2 * np.column_stack(voxels))
    places = transform_points(np.linalg.inv(scan.frame), world)
    side, assumed = np.hstack([places, -places]).argmax(axis=1), shells.assumed[coarse][voxels]

    def by_side(chosen: np.ndarray) -> np.ndarray:
        return np.bincount(side[chosen], minlength=len(_SIDES))

    shares = by_side(assumed) / np.bincount(side, minlength=len(_SIDES)).clip(1)
    percent = {name: round(100 * share) for name, share in zip(_SIDES, shares, strict=True)}

    upper = places[:, 2] > _ABOVE_BASE * np.linalg.norm(places, axis=1)
    # Blank is also all that lies beyond the image.
    blank = dilation(scan.t1.data[coarse] == 0, _NEAR_BLANK, scan.spacing_of_every(2))[voxels]
    missing, unseen = assumed & upper & blank, assumed & upper
    for chosen, much in (
        (missing, by_side(missing) * 8 * scan.t1.voxel_ml > _MUCH_MISSING),
        (unseen, by_side(unseen) > _MUCH_UNSEEN * by_side(upper)),
    ):
        if much.any():
            worst = side == (by_side(chosen) * much).argmax()
            names = [name for name, is_much in zip(_SIDES, much, strict=True) if is_much]
            return percent, Gap(names, _central(world[chosen & worst]), cut_off=chosen is missing)
    return percent, None


def review_outer_skull(outer_skull: Mesh, t1: Volume, alignment: Alignment) -> tuple[float, np.ndarray | None]:
    """Measure how much of the skullcap lies on the outer table: the T1 is dark just under it and brighter outside.

    Args:
        outer_skull: The surface, in RAS mm.
        t1: The T1 without its gain field.
        alignment: The head's fit to MNI space, which tells where the skullcap is.

    Returns:
        The share of the skullcap's vertices, from 0 to 1; and a point in RAS mm amid the others, or None.
    """
    centre = alignment.points_from_mni(_MNI_CENTRE)
    cap = outer_skull.vertices[transform_points(alignment.to_mni, outer_skull.vertices)[:, 2] > _MNI_CAP]
    outward = (cap - centre) / np.linalg.norm(cap - centre, axis=1, keepdims=True)
    inside, outside = (
        interpolate(t1.data, transform_points(np.linalg.inv(t1.affine), cap + steps[:, None, None] * outward))
        for steps in (_IN_TABLE, _IN_SCALP)
    )
    off = inside.min(axis=0) >= _BRIGHTEST_TABLE * outside.max(axis=0)
    return float(np.mean(~off)) if len(cap) else 0.0, _central(cap[off]) if off.any() else None


def review_marrow(
    inner: Mesh, outer: Mesh, scalp: Mesh, t1: Volume, alignment: Alignment
) -> tuple[float, np.ndarray | None]:
    """Measure how much of the skullcap is one thin table, under a thick scalp that a dark line splits in two.

    Args:
        inner: The inner skull in RAS mm.
        outer: The outer skull, with its vertices on the same rays.
        scalp: Likewise.
        t1: The T1 without its gain field.
        alignment: The head's fit to MNI space, which tells where the skullcap is.

    Returns:
        The share of the skullcap's vertices, from 0 to 1; and a point in RAS mm amid them, or None.
    """
    cap = transform_points(alignment.to_mni, outer.vertices)[:, 2] > _MNI_CAP
    bone, skin = (np.linalg.norm(mesh.vertices - outer.vertices, axis=1) for mesh in (inner, scalp))
    suspect = cap & (bone < _ONE_TABLE) & (skin > _THICK_SCALP)
    outward = (outer.vertices - inner.vertices)[suspect] / bone[suspect, None].clip(1e-6)
    points = outer.vertices[suspect] + _OVER_SKULL[:, None, None] * outward
    profiles = interpolate(t1.data, transform_points(np.linalg.inv(t1.affine), points))
    flanks = np.minimum(np.maximum.accumulate(profiles), np.maximum.accumulate(profiles[::-1])[::-1])
    suspect[suspect] = (flanks - profiles).max(axis=0) > _LEAST_DIP * profiles.max(axis=0)
    return float(suspect.sum() / max(cap.sum(), 1)), _central(outer.vertices[suspect]) if suspect.any() else None


def _central(points: np.ndarray) -> np.ndarray:
    """The one of `points` (n, 3) that is nearest to their median."""
    return points[np.linalg.norm(points - np.median(points, axis=0), axis=1).argmin()]
