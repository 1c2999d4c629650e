"""A place on or in a head, as a user names it."""

from pathlib import Path

import numpy as np

from MorphoSegLogic.pipeline.store.place_files import current_result, fiducial_points, read_electrodes
from MorphoSegLogic.pipeline.store.result import Result
from MorphoSegLogic.spec.electrodes import OWN, find_name, parse_point
from MorphoSegLogic.spec.errors import InputError
from MorphoSegLogic.spec.stages.places import FROM_MNI, OWN_ELECTRODES

__all__ = ["locate"]

_MNI = "mni:"


def locate(result: str | Path | Result, place: str) -> np.ndarray:
    """Turn a place into a point.

    Args:
        result: A finished result folder.
        place: The name of an electrode or a fiducial in any letter case, such as `C3` or `T3`; `x,y,z` in the T1's
            world; or `mni:x,y,z`. Electrodes that the user has added come before the standard positions.

    Returns:
        The point in the T1's world, RAS in mm, shape (3,). Coordinates are not moved onto the skin.

    Raises:
        InputError: The place is none of these, or the result lacks what it needs.
    """
    files, text = result if isinstance(result, Result) else current_result(result), place.strip()
    if text.casefold().startswith(_MNI):
        if (point := parse_point(text[len(_MNI) :])) is None:
            raise InputError(f"{place!r} is no MNI coordinate. Give three numbers, as in mni:-38,-22,56.")
        return files.warp(FROM_MNI).from_mni(np.array(point))
    if (point := parse_point(text)) is not None:
        return np.array(point)
    own = read_electrodes(files, OWN) if files.has(OWN_ELECTRODES) else {}
    for points in (own, fiducial_points(files), read_electrodes(files, "10-05")):
        if name := find_name(text, points):
            return points[name]
    raise InputError(f"There is no place {place!r}. Give an electrode's name such as C3, x,y,z in mm, or mni:x,y,z.")
