"""Bringing digitised electrodes onto a head: find their unit, move them rigidly, and project them onto the skin."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from MorphoSegLogic.anatomy.atlas.skin import Skin
from MorphoSegLogic.spec.electrodes import Digitised, name_key
from MorphoSegLogic.spec.errors import InputError

MOST_MISFIT = 10.0
"""mm from the skin, or between a fiducial and the head's. Digitisers, hair and an electrode's height cause less."""

_UNITS = {"mm": 1.0, "cm": 10.0, "in": 25.4, "m": 1000.0}
_SIZE_RATIO = 1.35  # By which the file's head may be larger or smaller, and still tell its unit.
_ON_SKIN, _NEAR_SKIN = 1.5, 5.0  # The median mm from the skin of positions that are in the T1's world already.
_SAME_PLACE = 25.0  # mm between like-named points, within which they are in one frame.
_OTHER_PLACE = 50.0  # mm from their standard positions. No cap slips that far.
_LEAST_NAMES = 5  # Standard names from which a file without fiducials can be fitted.
_LEAST_SPREAD = 0.1  # Of the points to fit by, across their longest extent. A row of them leaves a turn open.
_ROUND = 0.002  # Of the radius. No head is so near to a sphere.
_LISTED = 6

Method = Literal["fiducials", "names", "in place", "standard positions"]


@dataclass(frozen=True)
class FittedElectrodes:
    """Digitised electrodes on a head.

    Attributes:
        positions: On the skin in RAS mm, each of shape (3,), by the user's names and in the user's order.
        misfits: How far each lay from the skin before it was projected, in mm.
        unit: That of the file: mm, cm, in or m; empty for a sphere.
        method: `fiducials`; `names`, by the standard positions among them, if the file has no fiducials; `in place`
            if they were in the T1's world already; or `standard positions` if the file held those of a sphere.
    """

    positions: dict[str, np.ndarray]
    misfits: dict[str, float]
    unit: str
    method: Method


def fit_digitised(
    given: Digitised, skin: Skin, fiducials: Mapping[str, np.ndarray], standard: Mapping[str, np.ndarray]
) -> FittedElectrodes:
    """Fit digitised electrodes to a head.

    Args:
        given: The positions, in any frame and unit.
        skin: The head's skin.
        fiducials: Its Nz, LPA and RPA in RAS mm.
        standard: Its 10-05 positions in RAS mm.

    Raises:
        InputError: There is nothing to fit by, the size is that of no head, or a point misfits by over 10 mm.
    """
    names, points = list(given.electrodes), np.array(list(given.electrodes.values()))
    by_key = {name_key(name): point for name, point in standard.items()}
    known = {name: by_key[name_key(name)] for name in names if name_key(name) in by_key}
    if _is_sphere(points):
        if unknown := [name for name in names if name not in known]:
            raise InputError(
                f"{given.source} holds positions on a sphere, not on a head, and {unknown[0]} is no 10-05 name. Give "
                "digitised positions, or standard names only."
            )
        return FittedElectrodes(known, dict.fromkeys(names, 0.0), "", "standard positions")

    has_fiducials = len(given.fiducials) == 3
    own, head = (given.fiducials, fiducials) if has_fiducials else ({n: given.electrodes[n] for n in known}, known)
    source, target = (np.array([each[name] for name in own]).reshape(-1, 3) for each in (own, head))
    method: Method = "in place"
    misfits: dict[str, float] = {}
    if unit := _unit_in_place(points, source, target, skin, _ON_SKIN if has_fiducials else _NEAR_SKIN):
        moved = points * _UNITS[unit]
    else:
        method = "fiducials" if has_fiducials else "names"
        _require_spread(given, source, has_fiducials)
        unit = _unit_by_size(given.source, source, target)
        rotation, shift = _rigid_fit(source * _UNITS[unit], target)
        moved = points * _UNITS[unit] @ rotation.T + shift
        if has_fiducials:
            left = np.linalg.norm(source * _UNITS[unit] @ rotation.T + shift - target, axis=1)
            misfits = {f"the fiducial {name}": mm for name, mm in zip(own, left.tolist(), strict=True)}
    _require_right_way_up(given.source, dict(zip(names, moved, strict=True)), known)
    on_skin = skin.nearest(moved)
    off_skin = dict(zip(names, np.linalg.norm(on_skin - moved, axis=1).tolist(), strict=True))
    _require_fit(given.source, misfits | off_skin, method)
    return FittedElectrodes(dict(zip(names, on_skin, strict=True)), off_skin, unit, method)


def _is_sphere(points: np.ndarray) -> bool:
    radii = np.linalg.norm(points, axis=1)
    return len(points) >= _LEAST_NAMES and bool(radii.std() < _ROUND * radii.mean())


def _unit_in_place(points: np.ndarray, source: np.ndarray, target: np.ndarray, skin: Skin, within: float) -> str | None:
    """The unit in which the points lie on this head as they are, if any."""
    for unit, mm in _UNITS.items():
        agree = not len(source) or np.median(np.linalg.norm(source * mm - target, axis=1)) < _SAME_PLACE
        if agree and np.median(np.linalg.norm(skin.nearest(points * mm) - points * mm, axis=1)) < within:
            return unit
    return None


def _require_spread(given: Digitised, source: np.ndarray, has_fiducials: bool) -> None:
    if has_fiducials or len(source) >= _LEAST_NAMES:
        extents = np.linalg.svd(source - source.mean(axis=0), compute_uv=False)
        if extents[1] > _LEAST_SPREAD * extents[0]:
            return
    if has_fiducials:
        raise InputError(f"The fiducials in {given.source} lie on one line. Correct them.")
    missing = ", ".join(name for name in ("Nz", "LPA", "RPA") if name not in given.fiducials)
    raise InputError(
        f"{given.source} cannot be fitted: it lacks the fiducials {missing}, has too few 10-05 names to fit by, and "
        "does not lie on this head's skin as it is. Add the nasion and both preauricular points as NAS, LPA and RPA."
    )


def _unit_by_size(name: str, source: np.ndarray, target: np.ndarray) -> str:
    mm = np.linalg.norm(target - target.mean(axis=0)) / np.linalg.norm(source - source.mean(axis=0))
    for unit, size in _UNITS.items():
        if 1 / _SIZE_RATIO < mm / size < _SIZE_RATIO:
            return unit
    raise InputError(
        f"To fit this head, a unit of {name} would have to be {mm:.3g} mm. Give it in mm, cm, inches or m, and check "
        "its fiducials."
    )


def _rigid_fit(source: np.ndarray, target: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rotation and the shift of least squares (Kabsch 1976)."""
    left, _, right = np.linalg.svd((target - target.mean(axis=0)).T @ (source - source.mean(axis=0)))
    rotation = left @ np.diag([1, 1, np.linalg.det(left @ right)]) @ right
    return rotation, target.mean(axis=0) - rotation @ source.mean(axis=0)


def _require_right_way_up(source: str, moved: Mapping[str, np.ndarray], known: Mapping[str, np.ndarray]) -> None:
    """Three fiducials fit just as well with the sides swapped, and the cap then hangs upside down."""
    away = {name: float(np.linalg.norm(moved[name] - point)) for name, point in known.items()}
    if len(away) >= _LEAST_NAMES and np.median(list(away.values())) > _OTHER_PLACE:
        worst = max(away, key=away.__getitem__)
        raise InputError(
            f"The electrodes of {source} do not lie where their names say: {worst} is {away[worst]:.0f} mm away. "
            "Check that LPA and RPA are not swapped, and that its axes are right-handed."
        )


def _require_fit(source: str, misfits: Mapping[str, float], method: Method) -> None:
    bad = sorted((name for name, mm in misfits.items() if not mm <= MOST_MISFIT), key=lambda name: -misfits[name])
    if not bad:
        return
    listed = ", ".join(f"{name} by {misfits[name]:.1f} mm" for name in bad[:_LISTED])
    listed += f", and {len(bad) - _LISTED} more" if len(bad) > _LISTED else ""
    if len(bad) > len(misfits) / 4 and method != "in place":
        cure = "Check that the file is of this head, that LPA and RPA are not swapped, and where the fiducials lie."
    else:
        cure = "Correct or remove these in the file. If the scan lacks the skin there, as after defacing, remove them."
    raise InputError(f"{source} misses this head by over {MOST_MISFIT:g} mm: {listed}. {cure}")
